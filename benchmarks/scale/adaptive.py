"""Adaptive routing with 10 and with 100 switches.

Lasting flows cross the switches in real time, and their rates shift, so the controller re-plans.
"""

import contextlib
import itertools
import random
import time
from collections.abc import Iterator
from dataclasses import replace

from benchmarks.scale.hosting import LONGEST_RUN, Hosted, controlled, megabytes, metrics
from benchmarks.testbed import Controller
from splitway.algorithms.planning.routing import Router
from splitway.cli.output import print_table, say
from splitway.formats.scenarios.reading import load_scenario
from splitway.model.events import DemandsEvent
from splitway.model.network import Demands
from splitway.model.plan import max_utilisation
from splitway.model.scenario import Scenario
from splitway.model.settings.traffic import TrafficSettings

NETWORKS = ("gabriel/10/0", "gabriel/100/0")
ROUNDS = 5_000
SECONDS = 30
SHIFT_EVERY = 6
PAIRS = 40
FLOWS = 400
CAPACITY = 2.0  # Mbit/s, so that one process can carry the traffic


def shifting_scenario(name: str) -> Scenario:
    """Random pairs, with new rates in each period that fill ECMP's busiest link to 110%."""
    scenario = load_scenario(name)
    generator = random.Random(0)
    count = len(scenario.site.network.links)
    site = scenario.with_capacities(dict.fromkeys(range(count), CAPACITY)).site
    pairs = generator.sample(list(itertools.permutations(site.network.nodes, 2)), PAIRS)
    router = Router(site.network, site.network.weights)

    def draw() -> Demands:
        rates = {pair: generator.expovariate(1) for pair in pairs}
        factor = 1.1 / max_utilisation(site.network, router.loads(rates))
        return {pair: rate * factor for pair, rate in rates.items()}

    return Scenario(
        replace(site, demands={}),
        traffic=TrafficSettings(duration=LONGEST_RUN, long_flows=FLOWS),
        events=tuple(DemandsEvent(at, draw()) for at in range(0, LONGEST_RUN, SHIFT_EVERY)),
    )


@contextlib.contextmanager
def adapting(name: str, interval: float) -> Iterator[tuple[Controller, float]]:
    """A controller that re-plans from measured demands, and the seconds that it took to start."""
    links = [
        {"from": link.src, "to": link.dst, "delay": link.delay, "one_way": True}
        for link in load_scenario(name).site.network.links
    ]
    sections = {
        "network": {"capacity": CAPACITY, "links": links},
        "policy": {"routing": {"kind": "adaptive", "interval": interval}},
    }
    with (
        contextlib.closing(Hosted(shifting_scenario, name)) as hosted,
        controlled(hosted, sections) as started,
    ):
        yield started


def plans_installed(controller: Controller) -> int:
    """How often it has moved to a new plan."""
    return sum("a new plan is installed" in record["message"] for record in controller.records)


def row(name: str) -> list[str]:
    """Start-up, and some periods of rounds."""
    with adapting(name, interval=2) as (controller, seconds):
        time.sleep(SECONDS)
        now = metrics(controller)
        memory = megabytes(controller)
        warnings = sum(record.get("level") != "info" for record in controller.records)
        plans = plans_installed(controller)
    counts = (f"{now[f'splitway_{key}']:,.0f}" for key in ("switch_up", "table_entries"))
    each_round = now["splitway_round_seconds"] / now["splitway_rounds"]
    costs = f"{seconds:.1f}", f"{1000 * each_round:.0f}", f"{memory:.0f}"
    return [*counts, *costs, str(plans), str(warnings)]


def main() -> None:
    """Print the costs at both sizes, and the memory over many rounds."""
    headers = ("Switches", "Entries", "Start-up (s)", "Round (ms)", "MB", "Plans", "Warnings")
    print_table(headers, [row(name) for name in NETWORKS])
    with adapting(NETWORKS[0], interval=0.001) as (controller, _):
        for rounds in range(ROUNDS // 5, ROUNDS + 1, ROUNDS // 5):
            while metrics(controller)["splitway_rounds"] < rounds:
                time.sleep(1)
            done = f"{rounds:,} rounds and {plans_installed(controller):,} plans"
            say(f"After {done} with 10 switches: {megabytes(controller):.1f} MB")
