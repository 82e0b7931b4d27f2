"""The searches on REPETITA's networks, and `plan` and `check` on large ones.

Each is timed as a whole command.
"""

import argparse
import itertools
import json
import tempfile
from pathlib import Path

import networkx as nx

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
CHECK_SECONDS = 10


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


def write_jellyfish(folder: Path) -> Path:
    """A random regular graph with equal demands. It is hard, as nearly all links fill at once."""
    graph = nx.random_regular_graph(4, 300, seed=0)
    links = [[f"n{one}", f"n{other}"] for one, other in graph.edges]
    pairs = itertools.permutations(graph, 2)
    demands = folder / "equal.csv"
    demands.write_text("src,dst,rate\n" + "".join(f"n{src},n{dst},1\n" for src, dst in pairs))
    path = folder / "jellyfish.yaml"
    path.write_text(
        json.dumps({"network": {"capacity": "1G", "links": links}, "demands": demands.name})
    )
    return path


def large_row(name: str, *arguments: str) -> list[str]:
    """The default plan for one network."""
    plan, seconds, megabytes = run_command("plan", *arguments)
    ending = "stops short" if plan["timed_out"] else "optimal"
    figures = [f"{plan['gap']:.2%}", ending, f"{seconds:.1f}", f"{megabytes:.0f}"]
    return [name, f"{len(plan['links']):,}", *figures]


def print_large_networks(repetita: Path) -> None:
    """Print the default plans, and how far `check` gets on rf1239."""
    kdl = repetita.parent / "topology-zoo/Kdl.graphml"
    rf1239 = repetita.resolve() / "rf1239_real_hard.graph"
    run_command("plan", "gabriel/100/0")  # which compiles the kernels, if nothing has yet
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        networks = {"gabriel/500/0": "gabriel/500/0", "Jellyfish": str(write_jellyfish(folder))}
        if kdl.exists():
            networks["Kdl"] = str(kdl)
        else:
            say(f"Skipped Kdl: there is no {kdl}.")
        print_table(
            ("Network", "Links", "Gap", "Plan", "s", "MB"),
            [large_row(*network) for network in networks.items()],
        )
        if not rf1239.exists():
            say(f"Skipped check: there is no {rf1239}.")
            return
        scenario = folder / "rf1239.yaml"
        demands = rf1239.with_suffix(".0000.demands")
        scenario.write_text(json.dumps({"network": str(rf1239), "demands": str(demands)}))
        found, seconds, _ = run_command("check", str(scenario), f"--time-limit={CHECK_SECONDS}")
    tables = f"{found['entries']:,} entries" if found["entries"] else "no tables"
    say(
        f"check on rf1239 with {CHECK_SECONDS} s: it took {seconds:.1f} s, for {tables} and"
        f" {len(found['repairs'])} of {found['failures']:,} failures."
    )


def print_searches(repetita: Path) -> None:
    """Print a row for each network in the folder."""
    graphs = repetita.glob("*.graph")
    sizes = sorted((len(read_network(str(graph)).nodes), graph) for graph in graphs)
    if not sizes:
        say("Skipped: the folder has none of REPETITA's networks.")
        return
    print_table(
        ("Network", "Nodes", "Gap", "s", "MB", "Paper's gap", "s", "weights", "Tabu, quoted"),
        [row(graph, nodes) for nodes, graph in sizes],
    )


def main() -> None:
    """Print both tables, or only that of the large networks."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "folder", type=Path, help="holds X.graph and X.0000.demands, beside topology-zoo/"
    )
    parser.add_argument("--large", action="store_true", help="leave out the searches")
    options = parser.parse_args()
    print_large_networks(options.folder)
    if not options.large:
        print_searches(options.folder)


if __name__ == "__main__":
    main()
