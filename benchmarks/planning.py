"""The searches on REPETITA's networks, each timed as a whole command."""

import argparse
from pathlib import Path

from benchmarks.measure import run_command
from splitway.cli.output import print_table, say
from splitway.formats.networks.reading import read_network

# What REPETITA's own weight search, TabuIGPWO, reached in 10 s. These are constants from one run
# on another machine, and nothing here measures them.
TABU = {
    "Abilene": 0.903,
    "AttMpls": 1.199,
    "Geant2012": 1.248,
    "Uunet": 1.175,
    "rf3967_real_hard": 1.600,
    "rf1755_real_hard": 1.644,
}


def run(graph: Path, *options: str) -> tuple[dict[str, float], float, float]:
    """The plan, the seconds and the peak memory in MB."""
    demands = graph.with_suffix(".0000.demands")
    return run_command("plan", str(graph), f"--demands={demands}", *options)


def row(graph: Path, nodes: int) -> list[str]:
    """One network: both searches with 30% SDN nodes, and weights alone where Tabu has a figure."""
    cells = [graph.stem, str(nodes)]
    limit = f"--time-limit={10 if nodes <= 120 else 60}"
    for search in ("duals", "paper"):
        plan, seconds, megabytes = run(graph, "--method=sote", f"--search={search}", limit)
        cells += [f"{plan['gap']:.2%}", f"{seconds:.1f}"]
        if search == "duals":
            cells.append(f"{megabytes:.0f}")
    if graph.stem not in TABU:
        return cells
    plan, _, _ = run(graph, "--method=weights", "--time-limit=10")
    return [*cells, f"{plan['mlu']:.3f}", f"{TABU[graph.stem]:.3f}"]


def main() -> None:
    """Print a row for each network in the folder."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds X.graph and X.0000.demands")
    graphs = parser.parse_args().folder.glob("*.graph")
    sizes = sorted((len(read_network(str(graph)).nodes), graph) for graph in graphs)
    if not sizes:
        say("Skipped: the folder has none of REPETITA's networks.")
        return
    print_table(
        ("Network", "Nodes", "Gap", "s", "MB", "Paper's gap", "s", "weights", "Tabu, quoted"),
        [row(graph, nodes) for nodes, graph in sizes],
    )


if __name__ == "__main__":
    main()
