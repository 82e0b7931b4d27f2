"""Greedy placement beside the exact one on real networks, and its time on a large input."""

import itertools
import random
import tempfile
from pathlib import Path

from benchmarks.measure import run_command
from splitway.algorithms.placement.solver import place_rules
from splitway.cli.output import print_table, say
from splitway.formats.scenarios.reading import load_scenario
from splitway.model.network import Network
from splitway.model.policy_flows import Pattern, PolicyFlow
from splitway.model.settings.routing import PlacementLimits

NETWORKS = ("sndlib/abilene", "sndlib/nobel-us", "sndlib/geant")
LARGE_NETWORK = "gabriel/200/0"
LARGE_FLOWS = 100_000
EXACT_SECONDS = 15


def zipf_flows(network: Network, count: int, ingresses: int) -> list[PolicyFlow]:
    """Flows with Zipf 0.7 rates. A pattern has one or two egresses, and so many ingresses."""
    generator = random.Random(0)
    flows = []
    rates = [rank**-0.7 for rank in generator.sample(range(1, count + 1), count)]
    for number in range(count // ingresses):
        pattern = Pattern(11 << 24 | number << 4, 28)
        egresses = generator.sample(network.nodes, generator.randint(1, 2))
        for ingress in generator.sample(network.nodes, ingresses):
            rate = rates.pop()
            flows.append(
                PolicyFlow(str(pattern), pattern, ingress, dict.fromkeys(egresses, rate), rate)
            )
    return flows


def compare(name: str, ingresses: int, memory: int) -> list[str]:
    """One case of 120 flows."""
    network = load_scenario(name).site.network
    flows = zipf_flows(network, 120, ingresses)
    limits = PlacementLimits(controller=network.nodes[0], memory=memory)
    greedy = place_rules(network, flows, limits, "greedy")
    exact = place_rules(network, flows, limits, "exact", time_limit=EXACT_SECONDS)
    is_finished = exact.upper_bound < exact.satisfied + 1e-6
    shortfall = f"{1 - greedy.satisfied / exact.satisfied:.2%}" if is_finished else "unfinished"
    figures = (greedy.satisfied, exact.satisfied, greedy.upper_bound)
    return [name, str(ingresses), str(memory), *(f"{each:.2%}" for each in figures), shortfall]


def large(ingresses: int, memory: int) -> list[str]:
    """The result, the time and the memory of the whole command, on the large input."""
    network = load_scenario(LARGE_NETWORK).site.network
    rows = (
        f"{flow.name},{flow.ingress},{'|'.join(map(str, flow.values))},{flow.rate}\n"
        for flow in zipf_flows(network, LARGE_FLOWS, ingresses)
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "flows.csv")
        path.write_text("pattern,ingress,egress,rate\n" + "".join(rows))
        options = f"--flows={path}", f"--controller={network.nodes[0]}", f"--memory={memory}"
        result, seconds, megabytes = run_command("place", LARGE_NETWORK, *options)
    figures = f"{result['satisfied']:.2%}", f"{result['upper_bound']:.2%}"
    return [str(ingresses), str(memory), *figures, f"{seconds:.1f}", f"{megabytes:.0f}"]


def main() -> None:
    """Print both tables."""
    print_table(
        (
            "Network",
            "Ingresses a pattern",
            "Memory",
            "Greedy",
            "Exact",
            "Greedy's bound",
            "Short by",
        ),
        [compare(*case) for case in itertools.product(NETWORKS, (1, 3), (2, 5, 10))],
    )
    say(f"{LARGE_FLOWS:,} flows on {LARGE_NETWORK}")
    print_table(
        ("Ingresses a pattern", "Memory", "Satisfied", "Bound", "s", "MB"),
        [large(*case) for case in ((1, 100), (1, 1000), (4, 100), (4, 1000), (100, 200))],
    )


if __name__ == "__main__":
    main()
