"""REPETITA's `.graph` and `.demands`: directed links, in kbit/s and microseconds."""

from collections.abc import Iterator, Sequence

from splitway.formats.draft import Draft, DraftLink
from splitway.formats.files.lines import Lines, amount, index_below, positive
from splitway.formats.files.text import TextFile
from splitway.units.quantities import parse_number

_MOST_DEMANDS = 4_000_000
_COLUMNS = {
    "NODES": "label x y",
    "EDGES": "label src dest weight bw delay",
    "DEMANDS": "label src dest bw",
}


def read_graph(file: TextFile) -> Draft:
    """Read a network."""
    lines = Lines(file)
    draft = Draft(file.source)
    for *label, x, y in _section(lines, "NODES"):
        position = [lines.parse("position", text, parse_number) for text in (x, y)]
        draft.add_node(" ".join(label), position if any(position) else None)  # 0 0 is unknown
    nodes = list(draft.nodes)
    for *_, src, dst, weight, capacity, delay in _section(lines, "EDGES"):
        link = DraftLink(
            _node(lines, nodes, src),
            _node(lines, nodes, dst),
            capacity=lines.parse("bw", capacity, positive) / 1000,
            weight=lines.parse("weight", weight, positive),
            delay=lines.parse("delay", delay, amount) / 1e6,
        )
        draft.add_link(link)
    _require_end(lines)
    return draft


def read_demands(file: TextFile, draft: Draft) -> Iterator[tuple[str, str, float]]:
    """Demands, whose nodes go by their positions in the network."""
    lines = Lines(file, file.lines(_MOST_DEMANDS))
    nodes = list(draft.nodes)
    for *_, src, dst, rate in _section(lines, "DEMANDS"):
        ends = _node(lines, nodes, src), _node(lines, nodes, dst)
        yield *ends, lines.parse("bw", rate, amount) / 1000
    _require_end(lines)


def _section(lines: Lines, name: str) -> Iterator[list[str]]:
    """The rows of the next section, after its title and its header."""
    rows = iter(lines)
    columns = _COLUMNS[name].split()
    title = next(rows, [])
    if title and title[0].upper() != name and name != "EDGES":  # a heading of the user's own
        lines.unread.add_line(" ".join(title))
        title = next(rows, [])
    if len(title) != 2 or title[0].upper() != name:
        raise lines.error(f"expected {name} and their number")
    count = lines.parse(name, title[1], amount)
    if [word.lower() for word in next(rows, [])] != columns:
        raise lines.error(f"expected the header: {_COLUMNS[name]}")
    for done in range(int(count)):
        row = next(rows, [])
        if len(row) < len(columns):
            raise lines.error(f"expected {_COLUMNS[name]}, for row {done + 1} of {count:.0f}")
        yield row


def _require_end(lines: Lines) -> None:
    if next(iter(lines), None):
        raise lines.error("there are more rows than the section's title says")


def _node(lines: Lines, nodes: Sequence[str], text: str) -> str:
    try:
        return nodes[index_below(len(nodes), text)]
    except ValueError as error:
        raise lines.error(str(error)) from None
