"""Real switches and controllers, with numbered packets flowing. The live tests use it too."""

import contextlib
import json
import random
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from splitway.formats.scenarios.reading import load_scenario
from splitway.lab.relay import RelayedNetwork
from splitway.lab.switches import free_port
from splitway.model.choices import SwitchKind
from splitway.model.wiring import Host
from splitway.traffic.flows import random_flow
from splitway.traffic.frames import UDP, UDP_HEADERS_BYTES, udp_frame

# The way through b is the shorter one, and the first link is from a to b.
NETWORK = {
    "capacity": 2,
    "links": [["a", "b"], ["b", "d"], ["a", "c"], {"from": "c", "to": "d", "weight": 2}],
}
PACKETS_A_SECOND = 200
_TIMEOUT_SECONDS = 60.0
_PACKETS_OF_RECOVERY = 50
# BMv2's queues hold 64 frames. With more on their way, a pause of its process would lose some.
_MOST_IN_FLIGHT = 32
_RETRY_SECONDS = 0.1  # between packets while none arrives


def wait_until(is_done: Callable[[], object], what: str, limit: float = _TIMEOUT_SECONDS) -> float:
    """Poll a condition, and return the seconds that it took. Raises if that is very long."""
    start = time.monotonic()
    while not is_done():
        if time.monotonic() > start + limit:
            raise TimeoutError(f"waited in vain for {what}")
        time.sleep(0.01)
    return time.monotonic() - start


class Controller:
    """A `splitway controller` process, whose log is in `records`. A `prefix` runs it elsewhere."""

    def __init__(self, scenario: Path, *options: str, prefix: Sequence[str] = ()) -> None:
        self.address = f"127.0.0.1:{free_port()}"
        self.records: list[dict[str, Any]] = []
        arguments = ["controller", str(scenario), f"--listen={self.address}", "--log-format=json"]
        self.process = subprocess.Popen(
            [*prefix, sys.executable, "-m", "splitway", *arguments, *options],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
        )
        threading.Thread(target=self._read_log, daemon=True).start()

    def wait_for(
        self, words: str, count: int = 1, limit: float = _TIMEOUT_SECONDS
    ) -> dict[str, Any]:
        """The log's `count`-th record with these words in its subject and message."""

        def found() -> list[dict[str, Any]]:
            return [r for r in self.records if words in f"{r.get('subject')}: {r['message']}"]

        try:
            wait_until(
                lambda: len(found()) >= count or self.process.poll() is not None, words, limit
            )
            return found()[count - 1]
        except (TimeoutError, IndexError):
            raise TimeoutError(f"no {words!r} in {self.records}") from None

    def kill(self) -> None:
        """End it with no chance to tidy up."""
        self.process.kill()
        self.process.wait()

    def _read_log(self) -> None:
        assert self.process.stderr
        with self.process.stderr as lines:
            for line in lines:
                self.records.append(json.loads(line) if line[0] == "{" else {"message": line})


class Testbed:
    """Four switches. From `start_traffic` on, `sent` packets go from a to d, each a new flow.

    Unless it `expects_loss`, the sender slows down while many packets are on their way.
    """

    def __init__(
        self, kind: SwitchKind, folder: Path, cleanup: contextlib.ExitStack, **scenario: object
    ) -> None:
        self.scenario = folder / "testbed.yaml"
        self.sent = 0
        self._latest = 0  # the highest number that has arrived
        self.expects_loss = False
        self._arrived: set[int] = set()
        self._lost: list[int] = []
        self._is_sending = False
        self._cleanup = cleanup
        self._base: dict[str, object] = {
            "network": NETWORK,
            "edges": ["a", "d"],
            "demands": [["a", "d", 1]],
        }
        self._base |= {key: scenario[key] for key in self._base.keys() & scenario.keys()}
        self.write_scenario()
        self.site = load_scenario(self.scenario).site
        self.network = cleanup.enter_context(RelayedNetwork(self.site, kind))
        switches = self.network.switches.items()
        self._base["switches"] = {node: {"address": s.process.address} for node, s in switches}
        self.write_scenario(**scenario)
        stop = threading.Event()
        pump = threading.Thread(target=self._pump, args=(stop,))
        pump.start()
        cleanup.callback(pump.join)
        cleanup.callback(stop.set)

    def write_scenario(self, **sections: object) -> None:
        """Replace the scenario's file."""
        self.scenario.write_text(json.dumps(self._base | sections))

    def controller(self, *options: str, prefix: Sequence[str] = ()) -> Controller:
        """Start another controller."""
        controller = Controller(self.scenario, *options, prefix=prefix)
        self._cleanup.callback(controller.kill)
        return controller

    def start_traffic(self) -> None:
        """Return once packets arrive."""
        self._is_sending = True
        self.wait_for_recovery()

    def wait_for_recovery(self) -> int:
        """Wait until fifty packets in a row arrive, and return how many have been lost so far."""
        since = self.sent

        def has_recovered() -> bool:
            arrived = self._arrived.copy()
            # At any later moment, a packet that another has overtaken would look lost.
            self._lost = _gaps(arrived)
            return len(arrived) + len(self._lost) > max([since, *self._lost]) + _PACKETS_OF_RECOVERY

        wait_until(has_recovered, "packets")
        return len(self._lost)

    @property
    def outages(self) -> int:
        """How many runs of consecutive packets had been lost at the last recovery."""
        lost = set(self._lost)
        return sum(number - 1 not in lost for number in lost)

    def _pump(self, stop: threading.Event) -> None:
        def receive(host: Host, frame: bytes) -> None:
            if host is not receiver:  # an ICMP error
                return
            number = int.from_bytes(frame[UDP_HEADERS_BYTES:][:4])
            self._arrived.add(number)
            self._latest = max(self._latest, number)

        sender, receiver = self.site.wiring.hosts
        generator = random.Random(0)
        due = 0.0
        while not stop.is_set():
            self.network.relay(receive, timeout=0.001)
            has_room = self.expects_loss or self.sent - self._latest < _MOST_IN_FLIGHT
            now = time.monotonic()
            if self._is_sending and now >= (due if has_room else due + _RETRY_SECONDS):
                flow = random_flow(sender, receiver, UDP, generator)
                frame = udp_frame(sender, flow, 1000, self.sent.to_bytes(4))
                self.network.switches[sender.node].send(sender.port, frame)
                self.sent += 1
                due = max(due, now - 0.02) + 1 / PACKETS_A_SECOND


def _gaps(numbers: set[int]) -> list[int]:
    """The numbers that are missing below the highest."""
    return [number for number in range(max(numbers, default=0)) if number not in numbers]


@contextlib.contextmanager
def running_testbed(kind: SwitchKind, folder: Path, **scenario: object) -> Iterator[Testbed]:
    """A testbed, with no controller yet."""
    with contextlib.ExitStack() as cleanup:
        yield Testbed(kind, folder, cleanup, **scenario)
