"""Sends small datagrams at a set rate, whatever becomes of them, and counts those that arrive."""

import ctypes
import random
import socket
import time
from pathlib import Path
from typing import Any, NamedTuple

from softswitch.native.memory import Array, Bytes
from softswitch.ports.bursts import Message, Vector
from splitway.lab.namespaces import socket_inside
from splitway.model.site import Site
from splitway.traffic.flows import random_flow
from splitway.traffic.frames import UDP, udp_frame

FRAME_BYTES = 60  # 64 on a cable
FLOWS = 1024
ACCEPTED_LOSS = 0.001

_LARGEST_BURST = 32
_SHORTEST_SLEEP = 0.0002
_STEPS = 6
_PORT = 9
_SOL_PACKET = 263
_BYPASS_QUEUE = 20


class Trial(NamedTuple):
    """The packets of one trial, and the seconds that it took to send them."""

    sent: int
    arrived: int
    seconds: float

    @property
    def is_lossless(self) -> bool:
        """Whether under 0.1% were lost."""
        return self.arrived > (1 - ACCEPTED_LOSS) * self.sent


class Rates(NamedTuple):
    """The most packets in a second that crossed without loss, crossed at all, and were sent."""

    lossless: float
    peak: float
    sent: float


class Sender:
    """From the first host to the second, where a socket that nobody reads takes them."""

    def __init__(self, net: Any, site: Site) -> None:
        near, far = site.wiring.hosts
        generator = random.Random(0)
        self._receiver = net[far.name]
        self._sink = socket_inside(
            self._receiver.pid, lambda: socket.socket(type=socket.SOCK_DGRAM)
        )
        self._sink.bind(("", _PORT))
        self._raw = socket_inside(
            net[near.name].pid, lambda: socket.socket(socket.AF_PACKET, socket.SOCK_RAW)
        )
        self._raw.setsockopt(_SOL_PACKET, _BYPASS_QUEUE, 1)
        self._raw.bind(("eth0", 0))
        self._frames = Bytes(FLOWS * FRAME_BYTES)
        self._vectors = Array(Vector, FLOWS)
        self._messages = Array(Message, FLOWS)
        for number, vector in enumerate(self._vectors):
            flow = random_flow(near, far, UDP, generator)
            flow = flow._replace(src=int(near.address.ip), dst=int(far.address.ip), dst_port=_PORT)
            start = number * FRAME_BYTES
            self._frames.write(start, udp_frame(near, flow, FRAME_BYTES))
            vector.update(start=self._frames.data + start, length=FRAME_BYTES)
            self._messages[number].update(vectors=vector.address, vector_count=1)

    def close(self) -> None:
        """Release the sockets."""
        self._raw.close()
        self._sink.close()

    def trial(self, rate: float, seconds: float = 0.5, burst: int = 0) -> Trial:
        """Send so many packets a second, or as many as the sender can. `burst` is by the rate."""
        send = ctypes.CDLL(None).sendmmsg
        before = self._arrived()
        sent = 0
        start = time.perf_counter()
        burst = burst or int(min(max(rate * _SHORTEST_SLEEP, 1), _LARGEST_BURST))
        while (elapsed := time.perf_counter() - start) < seconds:
            early = sent / rate - elapsed
            if early > 0:
                time.sleep(early)
            first = ctypes.c_void_p(self._messages.data + sent % FLOWS * Message.size)
            count = min(burst, FLOWS - sent % FLOWS)
            sent += max(send(self._raw.fileno(), first, count, 0), 0)  # an error is -1
        return Trial(sent, self._arrived_once_settled() - before, elapsed)

    def rates(self) -> Rates:
        """Find the rates by bisection.

        A rate has two tries, since one pause of the machine overflows BMv2's queue.
        """
        flood = self.trial(float("inf"))
        trials = [flood]
        low = 0.0
        high = 2 * flood.arrived / flood.seconds
        for _ in range(_STEPS):
            rate = (low + high) / 2
            trials.append(self.trial(rate))
            if not trials[-1].is_lossless:
                trials.append(self.trial(rate))
            if trials[-1].is_lossless:
                low = rate
            else:
                high = rate
        lossless = [trial.sent / trial.seconds for trial in trials if trial.is_lossless]
        peak = max(trial.arrived / trial.seconds for trial in trials)
        return Rates(max(lossless, default=0), peak, flood.sent / flood.seconds)

    def _arrived_once_settled(self) -> int:
        while True:
            before = self._arrived()
            time.sleep(0.05)
            if self._arrived() == before:
                return before

    def _arrived(self) -> int:
        counters = Path(f"/proc/{self._receiver.pid}/net/snmp").read_text().splitlines()
        names, values = (line.split() for line in counters if line.startswith("Ip:"))
        return int(values[names.index("InDelivers")])
