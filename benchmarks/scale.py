"""One controller with 10 and with 100 embedded switches, which another process serves over gRPC."""

import asyncio
import contextlib
import json
import multiprocessing
import tempfile
import time
from collections.abc import Iterator
from http.client import HTTPConnection
from multiprocessing.connection import Connection
from pathlib import Path

from prometheus_client.parser import text_string_to_metric_families

from benchmarks.testbed import Controller
from splitway.cli.output import print_table, say
from splitway.inputs.scenarios import load_scenario
from splitway.simulator.network import SimulatedNetwork
from splitway.simulator.transports import served

NETWORKS = ("gabriel/10/0", "gabriel/100/0")
ROUNDS = 10_000


def host_switches(name: str, pipe: Connection) -> None:
    """Serve a network's switches and send their addresses. Frames cross its links at once."""

    async def run() -> None:
        async with served(network := SimulatedNetwork(load_scenario(name).site)) as addresses:
            pipe.send(addresses)
            while not pipe.poll():
                network.clock.run()
                await asyncio.sleep(0.005)

    asyncio.run(run())


@contextlib.contextmanager
def controlled(name: str, interval: float) -> Iterator[tuple[Controller, float]]:
    """A controller that re-plans from measured demands, and the seconds that it took to start."""
    context = multiprocessing.get_context("spawn")
    near, far = context.Pipe()
    (host := context.Process(target=host_switches, args=(name, far))).start()
    with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as cleanup:
        cleanup.callback(host.join)
        cleanup.callback(near.send, "stop")
        addresses = enumerate(near.recv().items())
        switches = {node: {"address": address, "device_id": n} for n, (node, address) in addresses}
        policy = {"routing": {"kind": "adaptive", "interval": interval}}
        path = Path(folder, "scale.yaml")
        path.write_text(json.dumps({"network": name, "switches": switches, "policy": policy}))
        start = time.monotonic()
        cleanup.callback((controller := Controller(path)).kill)
        controller.wait_for("in charge")
        yield controller, time.monotonic() - start


def metrics(controller: Controller) -> dict[str, float]:
    """Each metric summed over its labels. Of the rounds, only the routing's count."""
    with contextlib.closing(HTTPConnection(controller.address)) as connection:
        connection.request("GET", "/metrics")
        families = list(text_string_to_metric_families(connection.getresponse().read().decode()))
    return {
        f.name: sum(s.value for s in f.samples if "Routing" in s.labels.get("agent", "Routing"))
        for f in families
    }


def megabytes(controller: Controller) -> float:
    """The controller's resident memory."""
    status = Path(f"/proc/{controller.process.pid}/status").read_text()
    return int(status.split("VmRSS:")[1].split()[0]) / 1024


def row(name: str) -> list[str]:
    """Start-up, and twenty seconds of rounds."""
    with controlled(name, interval=2) as (controller, seconds):
        time.sleep(20)
        now, memory = metrics(controller), megabytes(controller)
        warnings = sum(record.get("level") != "info" for record in controller.records)
    counts = (f"{now[f'splitway_{key}']:,.0f}" for key in ("switch_up", "table_entries"))
    each_round = now["splitway_round_seconds"] / now["splitway_rounds"]
    return [*counts, f"{seconds:.1f}", f"{1000 * each_round:.0f}", f"{memory:.0f}", str(warnings)]


def main() -> None:
    """Print the costs at both sizes, and the memory over many rounds."""
    headers = ("Switches", "Entries", "Start-up (s)", "Round (ms)", "MB", "Warnings")
    print_table(headers, [row(name) for name in NETWORKS])
    with controlled(NETWORKS[0], interval=0.001) as (controller, _):
        for rounds in range(ROUNDS // 5, ROUNDS + 1, ROUNDS // 5):
            while metrics(controller)["splitway_rounds"] < rounds:
                time.sleep(1)
            say(f"After {rounds:,} rounds with 10 switches: {megabytes(controller):.1f} MB")


if __name__ == "__main__":
    main()
