"""One link a row, in CSV or between spaces, with a header or without."""

import ast
import contextlib
import itertools
import re
from collections.abc import Sequence

import networkx as nx

from splitway.errors import InputError, suggestion
from splitway.formats.draft import MAX_LINKS, Draft
from splitway.formats.files.ends import end_columns
from splitway.formats.files.sheets import Sheet
from splitway.formats.files.text import TextFile
from splitway.formats.networks.graphs import GraphReader, error_at_line, truth
from splitway.formats.numbering import checked_port
from splitway.units.link_attributes import meaning_of
from splitway.units.quantities import parse_rate, parse_time
from splitway.units.titles import read_title

MOST_LINES = 2 * MAX_LINKS

_EXPECTED = "a network in a known format, or an edge list with the columns src, dst and capacity"
_NAME_THE_ENDS = "a header with the columns src and dst"
_HOW_TO_MARK = "say which in a column one_way, with true or false"
_NUMBER = re.compile(r"[-+.]*\d")
_CELL = re.compile(r"[^\s,;|]+")
_DIRECTION_NAMES = ("oneway", "directed", "bidirectional")
_GEPHI_TYPES = {"directed": True, "undirected": False}
_IS_NO_NODE = re.compile(r"circuit|link|edge|cable|port|interface|index|^(?:id|name|no|nr|if)$")
_NETWORKX_LINE = re.compile(r"^[^#\s]+[ \t]+\S+[ \t]+\{.*\}[ \t]*$", re.MULTILINE)
_NO_DICTIONARY = (ValueError, SyntaxError, TypeError, AttributeError, MemoryError, RecursionError)


def read_edge_list(file: TextFile) -> Draft:
    """Read a network. Without a header, the columns are src, dst, capacity and delay."""
    if _NETWORKX_LINE.search(file.head):
        return _read_networkx_list(file)
    reader = GraphReader(file.source, unused_keys=())
    titled = _titled_sheet(file)
    sheet = titled or _untitled_sheet(file)
    if not titled:
        _check_for_counts(sheet, file)
    add_links(sheet, reader)
    draft = reader.finish(_HOW_TO_MARK)
    if not titled:
        _check_is_network(draft)
    return draft


def read_list_with_ports(file: TextFile, port_titles: Sequence[str]) -> Draft:
    """Read an edge list in which two columns have the ports. Raises ValueError if ports clash."""
    sheet = _titled_sheet(file)
    if not sheet:
        raise InputError(file.source, f"expected an edge list with {_NAME_THE_ENDS}")
    reader = GraphReader(file.source, unused_keys=())
    add_links(sheet, reader, port_titles=port_titles)
    return reader.finish(_HOW_TO_MARK)


def add_links(
    sheet: Sheet,
    reader: GraphReader,
    is_one_way: bool | None = None,
    port_titles: Sequence[str] = (),
) -> None:
    """Add a link for each row. `is_one_way` is for the rows that do not say."""
    near, far = _ends_of(sheet)
    port_columns = [_port_column(sheet, title) for title in port_titles]
    direction_at = sheet.column(*_DIRECTION_NAMES)
    names = [read_title(title).name for title in sheet.header]
    type_at = names.index("type") if "type" in names else None
    columns = _attribute_columns(sheet, (near, far, *port_columns))
    shared = _units_of_bare_numbers(sheet, columns)
    reader.delay_unit = shared.get("delay", "")
    for row in sheet:
        attributes = {"units": shared["capacity"]} if shared.get("capacity") else {}
        for column, meaning in columns.items():
            text = row[column]
            if _NUMBER.match(text) and meaning != "label":
                text = sheet.parse(row, column, sheet.plain)
            if text:
                attributes[sheet.header[column]] = text
        is_directed = is_one_way
        if direction_at is not None:
            means_both_ways = names[direction_at] == "bidirectional"
            is_given = bool(row[direction_at])
            is_directed = is_given and sheet.parse(row, direction_at, truth) != means_both_ways
        elif type_at is not None and row[type_at].casefold() in _GEPHI_TYPES:
            sheet.take(type_at)
            is_directed = _GEPHI_TYPES[row[type_at].casefold()]
        ends = sheet.parse(row, near, str), sheet.parse(row, far, str)
        named = [sheet.parse(row, n, _port) if row[n] else None for n in port_columns]
        out, into = named or (None, None)
        error_at = error_at_line(sheet.source, sheet.line)
        reader.add_edge_and_ends(ends, attributes, is_directed, error_at, (out, into))


def _port_column(sheet: Sheet, title: str) -> int:
    if title not in sheet.header:
        raise sheet.error(f"there is no column {title}" + suggestion(title, sheet.header))
    column = sheet.header.index(title)
    sheet.take(column)
    return column


def _port(text: str) -> int:
    if not re.fullmatch(r"[0-9]{1,9}", text):
        raise ValueError(f"expected a port's number, not {text[:40]!r}")
    return checked_port(int(text))


def _ends_of(sheet: Sheet) -> list[int]:
    named = end_columns(sheet.header)
    ends = named or _unnamed_ends(sheet.header)
    if ends is None:
        raise sheet.error("cannot tell which two columns are a link's ends; call them src and dst")
    near, far = (sheet.header[column] for column in ends)
    if not named:
        sheet.notes.add(f"took the columns {near} and {far} as the ends of the links")
    return [sheet.required(read_title(title).name) for title in (near, far)]


def _unnamed_ends(header: Sequence[str]) -> tuple[int, int] | None:
    """The two columns that must be the ends, though their titles do not say so, if there are."""
    names = {
        column: read_title(title).name
        for column, title in enumerate(header)
        if title and not meaning_of(title)
    }
    unknown = [column for column in names if names[column] not in (*_DIRECTION_NAMES, "type")]
    if len(unknown) != 2 or any(_IS_NO_NODE.search(names[column]) for column in unknown):
        return None
    return unknown[0], unknown[1]


def _attribute_columns(sheet: Sheet, ends: Sequence[int]) -> dict[int, str]:
    """Take the columns that are attributes of links, and return what each is for."""
    columns: dict[int, str] = {}
    for column, title in enumerate(sheet.header):
        meaning = meaning_of(title)
        if meaning and column not in ends:
            if any(read_title(sheet.header[other]) == read_title(title) for other in columns):
                raise sheet.error(f"there are two columns called {title}")
            columns[column] = meaning
    sheet.take(*columns)
    return columns


def _units_of_bare_numbers(sheet: Sheet, columns: dict[int, str]) -> dict[str, str]:
    """What the heading gives for the capacity and the delay, where their titles have no unit."""
    bare = {columns[n] for n in columns if not read_title(sheet.header[n]).unit}
    parsers = {} if "unit" in bare else {"capacity": parse_rate}
    parsers["delay"] = parse_time
    return {name: sheet.stated_unit(parser) for name, parser in parsers.items() if name in bare}


def _titled_sheet(file: TextFile) -> Sheet | None:
    """The table, if it has a header that names the links' ends, or else their attributes."""

    def names_ends(row: Sequence[str]) -> bool:
        ends = end_columns(row)
        if ends is None or any(re.fullmatch(r"[\d.,]+ ?[\w/]{0,6}", cell) for cell in row):
            return False
        # `node1 node2` may as well be a link, and is one if others lead to these nodes.
        names = [rf'(?:^|[\s,;|"]){re.escape(row[end])}(?![^\s,;|"])' for end in ends]
        near, far = (len(re.findall(name, file.head)) for name in names)
        is_doubtful = len(row) == 2 and not end_columns(row, is_directed=True)
        return not is_doubtful or (near == far == 1 and min(map(len, row)) > 1)

    def names_attributes(row: Sequence[str]) -> bool:
        """Whatever the ends are called, a title after them shows that this is no link."""
        is_titled = any(meaning_of(cell) in ("capacity", "weight", "delay") for cell in row[2:])
        if not is_titled or any(map(_NUMBER.match, row)):
            return False
        # A comment that only speaks of a capacity is no header.
        is_comment = re.search(rf"(?m)^[ \t]*#[# ]*{re.escape(row[0])}", file.head)
        return not is_comment or _unnamed_ends(row) is not None

    with contextlib.suppress(InputError):
        return Sheet(file, names_ends, _EXPECTED, most_lines=MOST_LINES)
    with contextlib.suppress(InputError):
        return Sheet(file, names_attributes, _EXPECTED, most_lines=MOST_LINES)
    return None


def _untitled_sheet(file: TextFile) -> Sheet:
    """The table that starts at the first line that is neither blank nor a comment."""
    lines = (line for line in file.head.split("\n") if line.strip(' \t,;|"')[:1] not in "#")
    first = next(lines, "")

    def is_first_row(row: Sequence[str]) -> bool:
        is_whole = re.sub(r'[\s,;|"]', "", "".join(row)) == re.sub(r'[\s,;|"]', "", first)
        # With no figures after them, names that have spaces are more likely a sentence.
        name = r"[^;|\t]+" if row[2:] else r"[^;|\s]+"
        has_ends = len(row) > 1 and all(re.fullmatch(name, cell) for cell in row[:2])
        return is_whole and has_ends and all(map(_NUMBER.match, row[2:]))

    sheet = Sheet(file, is_first_row, _EXPECTED, most_lines=MOST_LINES)
    sheet.supply_header(["src", "dst", *_titles_for(sheet)])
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


def _check_for_counts(sheet: Sheet, file: TextFile) -> None:
    """Speak up if the first line could be the numbers of nodes and links, as many tools write it.

    It is no link if the others have more columns. Otherwise it has both readings.
    """
    if len(sheet.header) != 2:
        return
    lines = itertools.islice(file.lines(MOST_LINES), sheet.line - 1, None)
    first = _CELL.findall(next(lines, ""))
    if not all(cell.isdigit() for cell in first):
        return
    rows = [row for row in map(_CELL.findall, lines) if row and not row[0].startswith("#")]
    nodes = {node for row in rows for node in row[:2]}
    if first != [str(len(nodes)), str(len(rows))]:
        return
    counts = f"{len(nodes):,} nodes and {len(rows):,} links"
    remedy = f"replace it with {_NAME_THE_ENDS}"
    if any(row[2:] for row in rows):
        raise sheet.error(f"this line seems to count {counts}; {remedy}, and any others")
    sheet.notes.add(f"took the first line as a link; if it counts {counts}, {remedy}")


def _check_is_network(draft: Draft) -> None:
    """Refuse lines that do not hang together, as any two words, such as a setting, make a link."""
    parts = list(nx.connected_components(nx.Graph((link.src, link.dst) for link in draft.links)))
    if len(parts) > 2 and max(map(len, parts)) <= len(draft.nodes) / 2:
        cause = f"as links, its lines would form {len(parts):,} separate networks"
        raise InputError(draft.name, f"{cause}; if they are links, add {_NAME_THE_ENDS}")
    if len(parts) > 1 and len(parts[0]) == 2:
        first = draft.links[0]
        draft.notes.add(
            f"took the first line as a link between {first.src} and {first.dst}, which have no"
            f" other; if it is none, replace it with {_NAME_THE_ENDS}"
        )


def _read_networkx_list(file: TextFile) -> Draft:
    """Read what networkx's `write_edgelist` writes: two nodes and a Python dictionary a line."""
    reader = GraphReader(file.source, unused_keys=())
    for line, text in enumerate(file.lines(MOST_LINES), start=1):
        words = text.split(maxsplit=2)
        if not words or words[0].startswith("#"):
            continue
        error_at = error_at_line(file.source, line)
        try:
            near, far, written = (*words, "{}")[:3]
            given = ast.literal_eval(re.sub(r"np\.\w+\(", "(", written[:1000].strip()))
            attributes = {str(key): str(value) for key, value in given.items()}
        except _NO_DICTIONARY:
            raise error_at("expected two nodes and a dictionary of attributes") from None
        reader.add_edge_and_ends((near, far), attributes, None, error_at)
    return reader.finish("write it as node-link JSON, which says which")
