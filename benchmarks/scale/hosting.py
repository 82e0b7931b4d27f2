"""A process that serves a whole network's switches in real time, and a controller for them."""

import asyncio
import contextlib
import json
import multiprocessing
import tempfile
import time
from collections.abc import Callable, Coroutine, Iterator, Mapping
from http.client import HTTPConnection
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from prometheus_client.parser import text_string_to_metric_families

from benchmarks.testbed import Controller
from splitway.model.scenario import Scenario
from splitway.service.process import suit_a_large_network
from splitway.simulator.engine.hosts import Hosts
from splitway.simulator.engine.network import SimulatedNetwork
from splitway.simulator.network import build_network
from splitway.simulator.transports import served
from splitway.simulator.workload import scenario_flows

LONGEST_RUN = 1800
_TICK = 0.005

Job = Callable[[SimulatedNetwork, Scenario], Coroutine[Any, Any, Any]]
"""A module's function, to be run beside the switches."""


class Hosted:
    """The switches of the scenario that a module's function makes, with its traffic flowing."""

    def __init__(self, make_scenario: Callable[[str], Scenario], name: str) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, far = context.Pipe()
        self._process = context.Process(target=_host, args=(make_scenario, name, far))
        self._process.start()
        far.close()
        self.addresses: Mapping[str, str] = self._pipe.recv()

    def run(self, job: Job) -> Any:
        """Run a job in the switches' process, and return its result."""
        self._pipe.send(job)
        return self._pipe.recv()

    def close(self) -> None:
        """End the process."""
        self._process.kill()
        self._process.join()


def _host(make_scenario: Callable[[str], Scenario], name: str, pipe: Connection) -> None:
    async def answer(job: Job, network: SimulatedNetwork) -> None:
        pipe.send(await job(network, scenario))

    async def serve() -> None:
        network = build_network(scenario.site)
        Hosts(network, scenario.traffic).start_flows(scenario_flows(scenario, seed=0))
        async with served(network) as addresses, asyncio.TaskGroup() as jobs:
            pipe.send(addresses)
            start = time.monotonic()
            while True:
                if pipe.poll():
                    jobs.create_task(answer(pipe.recv(), network))
                network.clock.run(time.monotonic() - start)
                await asyncio.sleep(_TICK)

    scenario = make_scenario(name)
    with suit_a_large_network():
        asyncio.run(serve())


@contextlib.contextmanager
def controlled(hosted: Hosted, sections: dict[str, Any]) -> Iterator[tuple[Controller, float]]:
    """A controller with a scenario of these sections, and the seconds that it took to start."""
    addresses = enumerate(hosted.addresses.items())
    switches = {node: {"address": address, "device_id": n} for n, (node, address) in addresses}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "scale.yaml")
        path.write_text(json.dumps(sections | {"switches": switches}))
        start = time.monotonic()
        controller = Controller(path)
        try:
            controller.wait_for("in charge", limit=LONGEST_RUN)
            yield controller, time.monotonic() - start
        finally:
            controller.kill()


def page(controller: Controller, path: str) -> bytes:
    """One of the controller's pages. Raises unless it is served."""
    with contextlib.closing(HTTPConnection(controller.address)) as connection:
        connection.request("GET", path)
        response = connection.getresponse()
        if response.status != 200:
            raise ConnectionError(f"{path}: {response.status} {response.reason}")
        return response.read()


def metrics(controller: Controller) -> dict[str, float]:
    """Each metric summed over its labels. Of the rounds, only the routing's count."""
    families = text_string_to_metric_families(page(controller, "/metrics").decode())
    return {
        family.name: sum(
            sample.value
            for sample in family.samples
            if "agent" not in sample.labels or "Routing" in sample.labels["agent"]
        )
        for family in families
    }


def megabytes(controller: Controller, kind: str = "VmRSS") -> float:
    """The controller's resident memory, or with "VmHWM" the most that it has had."""
    status = Path(f"/proc/{controller.process.pid}/status").read_text()
    return int(status.split(f"{kind}:")[1].split()[0]) / 1024
