"""The paper's search beside Splitway's on REPETITA's networks, with the same means for both."""

import argparse
import statistics
from pathlib import Path

from splitway.cli.output import print_table
from splitway.experiments.papers.sote_searches import PAPERS, Run, like_for_like
from splitway.experiments.workers.running import run_all
from splitway.formats.networks.reading import read_network
from splitway.formats.scenarios.reading import load_scenario
from splitway.model.progress import no_progress

SEEDS = range(3)
MOST_NODES = 90  # beyond which a thousand of the paper's iterations take minutes


def compared(task: tuple[Path, int]) -> dict[str, Run]:
    """One network with one seed."""
    graph, seed = task
    site = load_scenario(graph, demands=graph.with_suffix(".0000.demands")).site
    return like_for_like(site.network, site.demands, seed)


def main() -> None:
    """Print the mean and the worst gap in %, and the seconds that the paper's search took."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds X.graph and X.0000.demands")
    found = parser.parse_args().folder.glob("*.graph")
    sizes = sorted((len(read_network(str(graph)).nodes), graph) for graph in found)
    graphs = [graph for nodes, graph in sizes if nodes <= MOST_NODES]
    if not graphs:
        parser.error("the folder has none of REPETITA's networks")
    tasks = [(graph, seed) for graph in graphs for seed in SEEDS]
    results = run_all(compared, tasks, "", no_progress)
    remaining = iter(results)
    rows = []
    for graph in graphs:
        by_seed = [next(remaining) for _ in SEEDS]
        cells = []
        for search in by_seed[0]:
            gaps = [100 * runs[search].gap for runs in by_seed]
            cells.append(f"{statistics.fmean(gaps):.2f} ({max(gaps):.2f})")
        seconds = statistics.fmean(runs[PAPERS].seconds for runs in by_seed)
        rows.append([graph.stem, *cells, f"{seconds:.1f}"])
    print_table(("Network", *results[0], "s"), rows)


if __name__ == "__main__":
    main()
