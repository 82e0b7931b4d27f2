"""Prints the costs of a start and a repair at 50 and 500 switches, and of adaptive rounds.

With the names of networks, it measures only the start and the repair, on those.
"""

import sys

from benchmarks.scale import adaptive, repair
from splitway.cli.output import print_table

NETWORKS = ("gabriel/50/0", "gabriel/500/0")


def main(names: list[str]) -> None:
    """Print a column for each network."""
    networks = names or NETWORKS
    columns = [repair.column(name) for name in networks]
    rows = [[figure, *(column[figure] for column in columns)] for figure in columns[0]]
    print_table(("", *networks), rows)
    if not names:
        adaptive.main()


if __name__ == "__main__":
    main(sys.argv[1:])
