"""The status as text, whole or fitted to a screen."""

import textwrap

from splitway.cli.output import print_table, say
from splitway.model.text import printable
from splitway.service.status_tables import (
    Listing,
    State,
    legend,
    link_listing,
    problem_lines,
    split_listing,
    switch_listing,
)

_ROWS_SHOWN = 16
_LINES_OF_A_HEADER = 2
_FEWEST_ROWS = 2


def print_status(state: State) -> None:
    """The problems, the first links and splits, and every switch."""
    for line in problem_lines(state):
        say(line)
    for listing in (link_listing(state), split_listing(state)):
        print_table(_headers(listing, _ROWS_SHOWN), listing.rows[:_ROWS_SHOWN], listing.left)
    print_table(*switch_listing(state))
    say(legend(state))


def screen(state: State, width: int, height: int) -> list[str]:
    """No more lines than fit. The problems come first, and the tables share what is left."""
    problems = [
        textwrap.wrap(printable(line), width, subsequent_indent="  ")
        for line in problem_lines(state)
    ]
    lines: list[str] = []
    for number, own in enumerate(problems):
        if len(lines) + len(own) > height - 1:
            return [*lines, f"and {len(problems) - number} more problems"]
        lines += own
    listings = [
        x for x in (link_listing(state), split_listing(state), switch_listing(state)) if x.rows
    ]
    room = height - len(lines)
    del listings[room // (_LINES_OF_A_HEADER + _FEWEST_ROWS) :]
    room -= _LINES_OF_A_HEADER * len(listings)
    counts = {}
    for done, number in enumerate(
        sorted(range(len(listings)), key=lambda n: len(listings[n].rows))
    ):
        counts[number] = min(len(listings[number].rows), room // (len(listings) - done))
        room -= counts[number]
    for number, listing in enumerate(listings):
        lines += ["", *_aligned(listing, counts[number], width)]
    if len(lines) < height:
        lines.append(legend(state)[:width])
    return lines


def _headers(listing: Listing, count: int) -> tuple[str, ...]:
    """They say so if only `count` of the rows are shown."""
    first, *others = listing.headers
    if count < len(listing.rows):
        first += f" ({count} of {len(listing.rows)})"
    return first, *others


def _aligned(listing: Listing, count: int, width: int) -> list[str]:
    """Where that is too wide, the widest columns are cut."""
    shown = (_headers(listing, count), *listing.rows[:count])
    rows = [[printable(cell) for cell in row] for row in shown]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    while sum(widths) + 2 * (len(widths) - 1) > width and max(widths) > 1:
        widths[widths.index(max(widths))] -= 1

    def fitted(number: int, cell: str) -> str:
        cell = cell if len(cell) <= widths[number] else cell[: widths[number] - 1] + "~"
        return (cell.ljust if number < listing.left else cell.rjust)(widths[number])

    return ["  ".join(fitted(*each) for each in enumerate(row)).rstrip()[:width] for row in rows]
