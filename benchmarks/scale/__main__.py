"""Prints the costs of a start and a repair at 50 and 500 switches, and of adaptive rounds.

With the names of networks, it measures only the start and the repair, on those.
"""

import sys

from benchmarks.scale import adaptive, repair
from splitway.cli.output import print_table

NETWORKS = ("gabriel/50/0", "gabriel/500/0")


def column(name: str) -> dict[str, str]:
    """The figures of one network. They take minutes, so each goes to standard error as it comes."""
    found = {}
    for what, figure in repair.figures(name):
        print(f"{name}: {what}: {figure}", file=sys.stderr)
        found[what] = figure
    return found


def main(names: list[str]) -> None:
    """Print a column for each network."""
    networks = names or NETWORKS
    columns = [column(name) for name in networks]
    rows = [[figure, *(column[figure] for column in columns)] for figure in columns[0]]
    print_table(("", *networks), rows)
    if not names:
        adaptive.main()


if __name__ == "__main__":
    main(sys.argv[1:])
