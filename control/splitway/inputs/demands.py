"""Demands in a file of their own."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from pathlib import Path

from splitway.errors import InputError, suggestion
from splitway.inputs import repetita, sndlib
from splitway.inputs.draft import Draft
from splitway.inputs.sheets import Sheet
from splitway.inputs.text import read_text, suffix_of
from splitway.inputs.trees import read_xml
from splitway.model.units import parse_rate

_SOURCE = ("src", "source", "from", "origin")
_DESTINATION = ("dst", "destination", "dest", "target", "to")
_RATE = re.compile(r"(?:rate|demand|value|bw|bandwidth|traffic|volume|(?=.bps))[ _(\[]*(.*?)[)\]]?")
_NO_DEMAND = ("", "-")


def replace_demands(path: Path, draft: Draft) -> None:
    """Give a network the demands of a CSV, REPETITA or SNDlib file in place of its own."""
    draft.demands.clear()
    start = read_text(path).lstrip()[:20].upper()
    if suffix_of(path) == ".demands" or re.match(r"DEMANDS +\d", start):
        repetita.read_demands(path, draft)
    elif start.startswith(("<", "?SNDLIB")):
        read = read_xml if start.startswith("<") else sndlib.read_native
        sndlib.add_sndlib_demands(read(path), draft)
    else:
        _read_sheet(path, draft)
    if not draft.demands:
        raise InputError(str(path), "it holds no demand between two different nodes")


def node_parser(nodes: Collection[str]) -> Callable[[str], str]:
    """A function that returns a name if it is one of the nodes, and else raises ValueError."""

    def known(name: str) -> str:
        if name not in nodes:
            raise ValueError(f"there is no node {name}" + suggestion(name, nodes))
        return name

    return known


def _read_sheet(path: Path, draft: Draft) -> None:
    folded, node = Counter(name.casefold() for name in draft.nodes), node_parser(draft.nodes)

    def is_list(header: Sequence[str]) -> bool:
        has_ends = all(set(names) & set(header) for names in (_SOURCE, _DESTINATION))
        return has_ends and any(map(_RATE.fullmatch, header))

    def is_matrix(header: Sequence[str]) -> bool:
        known = sum(cell in folded for cell in header[1:])
        return header[0] not in folded and known > sum(map(bool, header[1:])) / 2

    expected = "the columns src, dst and rate, or a matrix with the nodes' names along its top"
    sheet = Sheet(path, lambda header: is_list(header) or is_matrix(header), expected)
    header = [cell.casefold() for cell in sheet.header]
    if is_list(header):
        source, destination = sheet.required(*_SOURCE), sheet.required(*_DESTINATION)
        column, title = next((n, m) for n, c in enumerate(header) if (m := _RATE.fullmatch(c)))
        rate = rate_parser(sheet, column, sheet.header[column][title.start(1) : title.end(1)])
        for row in sheet:
            ends = sheet.parse(row, source, node), sheet.parse(row, destination, node)
            draft.add_demand(*ends, sheet.amount(row, column, rate))
        return
    columns = [n for n in range(1, len(header)) if header[n]]
    spelt = {name.casefold(): name for name in draft.nodes if folded[name.casefold()] == 1}
    titles = [spelt.get(cell.casefold(), cell) for cell in sheet.header]
    destinations = {sheet.parse(titles, n, node): n for n in columns}
    if len(destinations) < len(columns):
        raise sheet.error("a node has two columns")
    for row in sheet:
        name = sheet.parse(row, 0, node)
        for other, column in destinations.items():
            if row[column] not in _NO_DEMAND:
                draft.add_demand(name, other, sheet.amount(row, column, parse_rate))


def rate_parser(sheet: Sheet, column: int, unit: str) -> Callable[[str], float]:
    """Reads rates, of which the bare numbers are in the `unit` that the header gives."""
    try:
        parse_rate(f"1 {unit}")
    except ValueError as error:
        raise sheet.error(str(error), column) from None
    return lambda text: parse_rate(f"{text} {unit}" if text[-1] in "0123456789." else text)
