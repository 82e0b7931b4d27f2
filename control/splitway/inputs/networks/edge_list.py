"""One link a row, in CSV or between spaces, with a header or without."""

import ast
import contextlib
import re
from collections.abc import Sequence

from splitway.errors import InputError
from splitway.inputs.draft import MAX_LINKS, Draft
from splitway.inputs.files.sheets import Sheet
from splitway.inputs.files.text import TextFile
from splitway.inputs.networks.graphs import Blame, GraphReader, truth
from splitway.model.link_attributes import CAPACITY_NAMES
from splitway.model.notes import Notes
from splitway.model.titles import rate_units_in, read_title
from splitway.model.units import parse_rate, parse_time

SOURCE_NAMES = ("src", "source", "from", "origin", "srcnode", "sourcenode", "fromnode", "srcid")
TARGET_NAMES = (
    *("dst", "destination", "dest", "target", "to"),
    *("dstnode", "destnode", "targetnode", "tonode", "dstid"),
)
_END_NAMES = (
    (SOURCE_NAMES, TARGET_NAMES),
    (("node1", "nodea", "end1", "switch1"), ("node2", "nodeb", "nodez", "end2", "switch2")),
)
_EXPECTED = "a network in a known format, or an edge list with the columns src, dst and capacity"
_HOW_TO_MARK = "say which in a column one_way, with true or false"
_NUMBER = re.compile(r"[-+.]*\d")
_MOST_LINES = 2 * MAX_LINKS


def read_edge_list(file: TextFile) -> Draft:
    """Without a header, the columns are those of a scenario's links: src, dst, capacity, delay."""
    if re.search(r"^[^#\s]+[ \t]+\S+[ \t]+\{.*\}[ \t]*$", file.head, re.MULTILINE):
        return _read_networkx_list(file)
    reader = GraphReader(file.source)
    sheet = _sheet(file, reader.draft.notes)
    near, far = _end_columns(sheet.header) or (0, 1)
    way_at = sheet.column("oneway", "directed", "bidirectional", "type")
    others = [n for n, title in enumerate(sheet.header) if title and n not in (near, far, way_at)]
    unit = [unit for text in sheet.preamble.values() for unit in rate_units_in(text)]
    for row in sheet:
        blame = _blame_at(file, sheet.line)
        ends = sheet.parse(row, near, str), sheet.parse(row, far, str)
        attributes = {"units": unit[0]} if len(unit) == 1 else {}
        for column in filter(row.__getitem__, others):
            attributes[sheet.header[column]] = row[column]
            if _NUMBER.match(row[column]):
                attributes[sheet.header[column]] = sheet.parse(row, column, sheet.plain)
        _add_edge(reader, ends, attributes, _is_one_way(sheet, row, way_at), blame)
    return reader.finish(_HOW_TO_MARK)


def _sheet(file: TextFile, notes: Notes) -> Sheet:
    with contextlib.suppress(InputError):
        return Sheet(file, _is_header, _EXPECTED, notes, most_lines=_MOST_LINES)
    first = next((line for line in file.head.split("\n") if line.strip()[:1] not in "#"), "")

    def is_first_row(row: Sequence[str]) -> bool:
        is_whole = re.sub(r'[\s,;|"]', "", "".join(row)) == re.sub(r'[\s,;|"]', "", first)
        # With no figures after them, names that have spaces are more likely a sentence.
        name = r"[^;|\t]+" if row[2:] else r"[^;|\s]+"
        has_ends = len(row) > 1 and all(re.fullmatch(name, cell) for cell in row[:2])
        return is_whole and has_ends and all(map(_NUMBER.match, row[2:]))

    sheet = Sheet(file, is_first_row, _EXPECTED, notes, most_lines=_MOST_LINES)
    sheet.has_no_header(["src", "dst", *_titles_for(sheet)])
    return sheet


def _titles_for(sheet: Sheet) -> list[str]:
    """What the columns after the ends hold, by the units in the first row."""
    titles: list[str] = []
    for position, cell in enumerate(sheet.header[2:]):
        title = "capacity" if position == 0 else None
        for name, parser in (("capacity", parse_rate), ("delay", parse_time)):
            with contextlib.suppress(ValueError):
                if not cell[-1].isdigit() and parser(sheet.plain(cell)) >= 0:
                    title = name
        if title is None or title in titles:
            cause = f"{cell[:40]} could be a weight or a delay; add a header that names the columns"
            raise sheet.error(cause)
        if cell[-1].isdigit():
            note = "with no header, the third column is taken as the capacity, and not as a weight"
            sheet.notes.add(note)
        titles.append(title)
    return titles


def _is_header(row: Sequence[str]) -> bool:
    return _end_columns(row) is not None


def _end_columns(header: Sequence[str]) -> tuple[int, int] | None:
    names = [read_title(cell).name for cell in header]
    for near, far in _END_NAMES:
        found = [next((names.index(n) for n in end if n in names), None) for end in (near, far)]
        if found[0] is not None and found[1] is not None:
            return found[0], found[1]
    # Whatever the ends are called, a title after them shows that this is no link.
    is_titled = not {*CAPACITY_NAMES[:-1], "weight", "cost", "delay"}.isdisjoint(names[2:])
    return (0, 1) if is_titled and all(header[:2]) and len(header) < 7 else None


def _is_one_way(sheet: Sheet, row: Sequence[str], column: int | None) -> bool | None:
    if column is None:
        return None
    name, text = read_title(sheet.header[column]).name, row[column].casefold()
    if name == "type":  # as Gephi writes it
        return {"directed": True, "undirected": False}.get(text)
    return bool(text) and sheet.parse(row, column, truth) != (name == "bidirectional")


def _read_networkx_list(file: TextFile) -> Draft:
    """`write_edgelist` puts each edge's attributes in a Python dictionary."""
    reader = GraphReader(file.source)
    for line, text in enumerate(file.lines(_MOST_LINES), start=1):
        if (words := text.split(maxsplit=2)) and not words[0].startswith("#"):
            blame = _blame_at(file, line)
            try:
                near, far, written = (*words, "{}")[:3]
                given = ast.literal_eval(re.sub(r"np\.\w+\(", "(", written[:1000].strip()))
                attributes = {str(key): str(value) for key, value in given.items()}
            except (
                ValueError,
                SyntaxError,
                TypeError,
                AttributeError,
                MemoryError,
                RecursionError,
            ):
                raise blame("expected two nodes and a dictionary of attributes", "") from None
            _add_edge(reader, (near, far), attributes, None, blame)
    return reader.finish("write it as node-link JSON, which says which")


def _add_edge(
    reader: GraphReader,
    ends: tuple[str, str],
    attributes: dict[str, str],
    is_one_way: bool | None,
    blame: Blame,
) -> None:
    for end in ends:
        if end not in reader:
            reader.add_node(end, end, {}, blame)
    reader.add_edge(ends, attributes, is_one_way, blame)


def _blame_at(file: TextFile, line: int) -> Blame:
    return lambda cause, _key: InputError(file.source, cause, place=f"line {line}")
