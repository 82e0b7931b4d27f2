"""The status as text, whole or fitted to a screen."""

import textwrap

from splitway.cli.output import print_table, say
from splitway.model.text import printable
from splitway.service.status_tables import (
    Listing,
    State,
    drain_lines,
    legend,
    link_listing,
    neighbor_listing,
    problem_lines,
    profile_lines,
    split_listing,
    switch_listing,
)

_ROWS_SHOWN = 16
_LINES_OF_A_HEADER = 2
_FEWEST_ROWS = 2


def print_status(state: State) -> None:
    """Print the problems, the first links, splits and neighbours, and every switch."""
    for line in (*problem_lines(state), *drain_lines(state)):
        say(line)
    for listing in (link_listing(state), split_listing(state)):
        if listing.rows or "recorded" not in state:  # a user's program has no splits that we know
            print_table(_headers(listing, _ROWS_SHOWN), listing.rows[:_ROWS_SHOWN], listing.left)
    neighbors = neighbor_listing(state)
    if neighbors.rows:
        print_table(_headers(neighbors, _ROWS_SHOWN), neighbors.rows[:_ROWS_SHOWN], neighbors.left)
    print_table(*switch_listing(state))
    for line in (*profile_lines(state), legend(state)):
        say(line)


def screen(state: State, width: int, height: int) -> list[str]:
    """The status in no more lines than fit. Problems come first, and the tables share the rest."""
    problems = [
        textwrap.wrap(printable(line), width, subsequent_indent="  ")
        for line in (*problem_lines(state), *drain_lines(state))
    ]
    lines: list[str] = []
    for number, wrapped in enumerate(problems):
        if len(lines) + len(wrapped) > height - 1:
            return [*lines, f"and {len(problems) - number} more problems"]
        lines += wrapped
    listings = [link_listing(state), split_listing(state), switch_listing(state)]
    listings.append(neighbor_listing(state))
    listings = [listing for listing in listings if listing.rows]
    room = height - len(lines)
    del listings[room // (_LINES_OF_A_HEADER + _FEWEST_ROWS) :]
    room -= _LINES_OF_A_HEADER * len(listings)
    counts = _max_min_shares([len(listing.rows) for listing in listings], room)
    for listing, count in zip(listings, counts, strict=True):
        lines += ["", *_aligned(listing, count, width)]
    lines += (line[:width] for line in (legend(state), *profile_lines(state)))
    return lines[:height]


def _max_min_shares(wanted: list[int], room: int) -> list[int]:
    """Share `room` equally. What one does not want goes to those that want more."""
    shares = [0] * len(wanted)
    smallest_first = sorted(range(len(wanted)), key=lambda index: wanted[index])
    for served, index in enumerate(smallest_first):
        shares[index] = min(wanted[index], room // (len(wanted) - served))
        room -= shares[index]
    return shares


def _headers(listing: Listing, count: int) -> tuple[str, ...]:
    """A table's headers, which say so if only `count` of the rows are shown."""
    first, *others = listing.headers
    if count < len(listing.rows):
        first += f" ({count} of {len(listing.rows)})"
    return first, *others


def _aligned(listing: Listing, count: int, width: int) -> list[str]:
    """The headers and `count` rows, in columns. The widest are cut until all fit in `width`."""
    shown = (_headers(listing, count), *listing.rows[:count])
    rows = [[printable(cell) for cell in row] for row in shown]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    while sum(widths) + 2 * (len(widths) - 1) > width and max(widths) > 1:
        widths[widths.index(max(widths))] -= 1

    def fitted(column: int, cell: str) -> str:
        size = widths[column]
        if len(cell) > size:
            cell = cell[: size - 1] + "~"
        return cell.ljust(size) if column < listing.left else cell.rjust(size)

    lines = ("  ".join(fitted(column, cell) for column, cell in enumerate(row)) for row in rows)
    return [line.rstrip()[:width] for line in lines]
