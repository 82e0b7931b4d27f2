"""One controller with 10 and with 100 embedded switches, which another process serves over gRPC.

Lasting flows cross the switches in real time, and their rates shift, so the controller re-plans.
"""

import asyncio
import contextlib
import itertools
import json
import multiprocessing
import random
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from http.client import HTTPConnection
from multiprocessing.connection import Connection
from pathlib import Path

from prometheus_client.parser import text_string_to_metric_families

from benchmarks.testbed import Controller
from splitway.algorithms.planning.routing import Router
from splitway.cli.output import print_table, say
from splitway.formats.scenarios.reading import load_scenario
from splitway.model.events import DemandsEvent
from splitway.model.network import Demands
from splitway.model.plan import max_utilisation
from splitway.model.scenario import Scenario
from splitway.model.settings.traffic import TrafficSettings
from splitway.simulator.engine.hosts import Hosts
from splitway.simulator.network import build_network
from splitway.simulator.transports import served
from splitway.simulator.workload import scenario_flows

NETWORKS = ("gabriel/10/0", "gabriel/100/0")
ROUNDS = 5_000
SECONDS = 30
SHIFT_EVERY = 6
PAIRS = 40
FLOWS = 400
CAPACITY = 2.0  # Mbit/s, so that one process can carry the traffic
_LONGEST_RUN = 1800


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
        traffic=TrafficSettings(duration=_LONGEST_RUN, long_flows=FLOWS),
        events=tuple(DemandsEvent(at, draw()) for at in range(0, _LONGEST_RUN, SHIFT_EVERY)),
    )


def host_switches(name: str, pipe: Connection) -> None:
    """Serve a network's switches, send their addresses, and keep its clock at the real time."""

    async def run() -> None:
        scenario = shifting_scenario(name)
        network = build_network(scenario.site)
        Hosts(network, scenario.traffic).start_flows(scenario_flows(scenario, seed=0))
        async with served(network) as addresses:
            pipe.send(addresses)
            start = time.monotonic()
            while not pipe.poll():
                network.clock.run(time.monotonic() - start)
                await asyncio.sleep(0.005)

    asyncio.run(run())


@contextlib.contextmanager
def controlled(name: str, interval: float) -> Iterator[tuple[Controller, float]]:
    """A controller that re-plans from measured demands, and the seconds that it took to start."""
    context = multiprocessing.get_context("spawn")
    near, far = context.Pipe()
    host = context.Process(target=host_switches, args=(name, far))
    host.start()
    with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as cleanup:
        cleanup.callback(host.join)
        cleanup.callback(near.send, "stop")
        addresses = enumerate(near.recv().items())
        switches = {node: {"address": address, "device_id": n} for n, (node, address) in addresses}
        policy = {"routing": {"kind": "adaptive", "interval": interval}}
        path = Path(folder, "scale.yaml")
        network = shifting_scenario(name).site.network
        links = [
            {"from": link.src, "to": link.dst, "delay": link.delay, "one_way": True}
            for link in network.links
        ]
        scenario = {"network": {"capacity": CAPACITY, "links": links}, "switches": switches}
        path.write_text(json.dumps(scenario | {"policy": policy}))
        start = time.monotonic()
        controller = Controller(path)
        cleanup.callback(controller.kill)
        controller.wait_for("in charge")
        yield controller, time.monotonic() - start


def metrics(controller: Controller) -> dict[str, float]:
    """Each metric summed over its labels. Of the rounds, only the routing's count."""
    with contextlib.closing(HTTPConnection(controller.address)) as connection:
        connection.request("GET", "/metrics")
        families = list(text_string_to_metric_families(connection.getresponse().read().decode()))
    return {
        family.name: sum(
            sample.value
            for sample in family.samples
            if "agent" not in sample.labels or "Routing" in sample.labels["agent"]
        )
        for family in families
    }


def megabytes(controller: Controller) -> float:
    """The controller's resident memory."""
    status = Path(f"/proc/{controller.process.pid}/status").read_text()
    return int(status.split("VmRSS:")[1].split()[0]) / 1024


def plans_installed(controller: Controller) -> int:
    """How often it has moved to a new plan."""
    return sum("a new plan is installed" in record["message"] for record in controller.records)


def row(name: str) -> list[str]:
    """Start-up, and some periods of rounds."""
    with controlled(name, interval=2) as (controller, seconds):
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
    with controlled(NETWORKS[0], interval=0.001) as (controller, _):
        for rounds in range(ROUNDS // 5, ROUNDS + 1, ROUNDS // 5):
            while metrics(controller)["splitway_rounds"] < rounds:
                time.sleep(1)
            done = f"{rounds:,} rounds and {plans_installed(controller):,} plans"
            say(f"After {done} with 10 switches: {megabytes(controller):.1f} MB")


if __name__ == "__main__":
    main()
