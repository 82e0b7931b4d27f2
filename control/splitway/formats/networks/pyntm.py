"""pyNTM's model files: tables of interfaces, nodes, demands and RSVP LSPs, one after the other."""

import itertools
import re

from splitway.errors import InputError, line_error
from splitway.formats.draft import Draft
from splitway.formats.files.sheets import Sheet
from splitway.formats.files.text import TextFile
from splitway.formats.networks.edge_list import MOST_LINES, add_links
from splitway.formats.networks.graphs import GraphReader
from splitway.units.quantities import parse_number, parse_rate
from splitway.units.titles import read_title

START = r'(?im)^[\s"]*INTERFACES_TABLE\b'

_TABLE = re.compile(r'[\s",;]*(\w+_TABLE)[\s",;]*', re.IGNORECASE)
_COLUMNS = {
    "INTERFACES_TABLE": ("node_object_name", "remote_node_object_name"),
    "NODES_TABLE": ("name", "lon", "lat"),
    "DEMANDS_TABLE": ("source", "dest", "traffic"),
}


def read_pyntm(file: TextFile) -> Draft:
    """Read a network and its demands. An interface is one direction of a cable."""
    sheets = _sheets(file)
    if "INTERFACES_TABLE" not in sheets:
        raise InputError(file.source, "expected INTERFACES_TABLE on a line of its own")
    reader = GraphReader(file.source, unused_keys=())
    add_links(sheets["INTERFACES_TABLE"], reader, is_one_way=True)
    draft = reader.finish()
    if "NODES_TABLE" in sheets:
        _add_nodes(sheets["NODES_TABLE"], draft)
    if "DEMANDS_TABLE" in sheets:
        _add_demands(sheets["DEMANDS_TABLE"], draft)
    return draft


def _sheets(file: TextFile) -> dict[str, Sheet]:
    """The tables that are read, by their names."""
    starts = []  # the line and the name of each table
    for line, text in enumerate(file.lines(MOST_LINES), start=1):
        if table := _TABLE.fullmatch(text):
            starts.append((line, table[1].upper()))
        elif not starts and re.match(r"[^#\w]*\w", text):
            file.unread.add_line(text)
    sheets = {}
    past_the_end = file.line_count + 2, ""
    for (start, name), (end, _) in itertools.pairwise([*starts, past_the_end]):
        if name in sheets:
            raise line_error(file.source, start, f"there is a second {name}")
        if name in _COLUMNS:
            sheets[name] = _sheet(file, name, slice(start, end - 1))
        else:
            file.unread.add("table", name, name)
    return sheets


def _sheet(file: TextFile, name: str, part: slice) -> Sheet:
    names = {read_title(title).name for title in _COLUMNS[name]}
    return Sheet(
        file,
        lambda row: names <= {read_title(cell).name for cell in row},
        f"the columns {', '.join(_COLUMNS[name])} under {name}",
        part=part,
    )


def _add_nodes(sheet: Sheet, draft: Draft) -> None:
    """Add nodes and positions. pyNTM only draws by those, so they give no delays; 0 0 is none."""
    name_at, *axes = map(sheet.required, _COLUMNS["NODES_TABLE"])
    for row in sheet:
        name = sheet.parse(row, name_at, str)
        if name not in draft.nodes:
            draft.add_node(name)
        if all(row[axis] for axis in axes):
            x, y = (sheet.parse(row, n, lambda cell: parse_number(sheet.plain(cell))) for n in axes)
            draft.nodes[name] = (x, y) if x or y else None


def _add_demands(sheet: Sheet, draft: Draft) -> None:
    """Add the demands. As in pyNTM, of those with the same ends and name only the first counts."""
    source_at, destination_at, rate_at = map(sheet.required, _COLUMNS["DEMANDS_TABLE"])
    name_at = sheet.column("name")
    unit = sheet.unit_of(rate_at, parse_rate)
    seen = set()
    for row in sheet:
        source = sheet.parse(row, source_at, draft.node_named)
        destination = sheet.parse(row, destination_at, draft.node_named)
        key = source, destination, "" if name_at is None else row[name_at]
        if key in seen:
            draft.demand_notes.count("left out {n} demand{s} with the ends and name of another")
        else:
            rate = sheet.amount(row[rate_at], rate_at, parse_rate, unit)
            draft.add_demand(source, destination, rate)
        seen.add(key)
