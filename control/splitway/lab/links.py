"""The rate, delay and faults of a lab's links, set on the interfaces that they leave by."""

import shlex
import subprocess
import threading
from collections.abc import Callable, Sequence
from typing import NamedTuple

from splitway.errors import SplitwayError
from splitway.model.network import Link
from splitway.model.wiring import HOST_MTU, Host, Wiring

# Queued packets count against BMv2's socket buffer. With more than this many of 1,500 bytes, one
# full link would block the thread that sends on all of them.
QUEUE_LIMIT = 64
# Linux's usual limit, as in the tutorials. It does block that thread, so BMv2's own queues fill.
_BLOCKING_QUEUE_LIMIT = 1000
# Taking an interface down would stop BMv2 from receiving on any port, so a cut is an empty queue.
CUT_QDISC = ("root", "handle", "9:", "pfifo", "limit", 0)
UNSHAPED_QDISC = ("root", "handle", "9:", "pfifo", "limit", _BLOCKING_QUEUE_LIMIT)

_HEADER_ROOM = 100  # bytes of a frame beyond its MTU, generously
_TIMER_SLACK = 0.002  # how late a token bucket's timer may be without loss of rate
_NO_LIMIT = 100_000.0  # Mbit/s, which no veth pair reaches


class LinkInterface(NamedTuple):
    """The interface that a link leaves by.

    `pid` is of a process in its namespace, unless that is the lab's own.
    `set_delay` is for a switch that delays its frames itself, and `set_rate` for one that queues
    them itself. One that `needs_backpressure` does so only once the interface has blocked it.
    """

    name: str
    pid: int | None = None
    set_delay: Callable[[float], None] | None = None
    set_rate: Callable[[float], None] | None = None
    needs_backpressure: bool = False


def host_links(host: Host) -> tuple[Link, Link]:
    """A host's link up to its switch, and the one back."""
    capacity = host.capacity or _NO_LIMIT
    uplink = Link(host.name, host.node, capacity, delay=host.delay)
    downlink = Link(host.node, host.name, capacity, delay=host.delay)
    return uplink, downlink


class LabLinks:
    """Shapes a lab's links with tc. They go by their indices, and any thread may change them.

    The network's links come first, and then those of the hosts that have a rate or a delay.
    `on_cut` gets all the links that are cut, whenever one is cut or mended.
    """

    def __init__(
        self,
        links: Sequence[Link],
        interfaces: Sequence[LinkInterface],
        has_netem: bool,
        wiring: Wiring,
    ) -> None:
        self.links = list(links)
        self.interfaces = [interface.name for interface in interfaces]
        self.on_cut: Callable[[frozenset[int]], None] = lambda _cut: None
        self._link_interfaces = interfaces
        self._has_netem = has_netem
        self._packet_bytes = max(wiring.host_mtu, HOST_MTU)
        self._smallest_burst = max(
            2 * (self._packet_bytes + _HEADER_ROOM), wiring.link_mtu + _HEADER_ROOM
        )
        self._queue_limit = QUEUE_LIMIT * HOST_MTU // self._packet_bytes
        self._cut: set[int] = set()
        self._lock = threading.Lock()
        for index in range(len(links)):
            self._apply(index)

    def index_of(self, name: str, pid: int | None) -> int | None:
        """The link that leaves by an interface, as `LinkInterface` names it, if that is shaped."""
        places = [(interface.name, interface.pid) for interface in self._link_interfaces]
        return places.index((name, pid)) if (name, pid) in places else None

    def reshape_hosts(self, hosts: Sequence[Host]) -> None:
        """Give the hosts' links that are shaped the rates and delays of these."""
        wanted = {(link.src, link.dst): link for host in hosts for link in host_links(host)}
        for index, link in enumerate(self.links):
            self.reshape(index, wanted.get((link.src, link.dst), link))

    def reshape(self, index: int, link: Link) -> None:
        """Give a link another rate or delay. One that is cut stays so."""
        with self._lock:
            old = self.links[index]
            self.links[index] = link
            if (old.capacity, old.delay) != (link.capacity, link.delay):
                self._apply(index)

    def set_state(self, index: int, is_up: bool) -> None:
        """Cut a link, or mend it."""
        with self._lock:
            if is_up:
                self._cut.discard(index)
            else:
                self._cut.add(index)
            self._apply(index)
            self.on_cut(frozenset(self._cut))

    def set_loss(self, index: int, loss: float) -> None:
        """Have a link lose this fraction of its packets at random. That needs no netem."""
        threshold = min(round(loss * 2**32), 2**32 - 1)
        # Classic BPF: load a random number; below the threshold drop, and otherwise pass.
        program = f"4,32 0 0 4294963256,53 1 0 {threshold},6 0 0 2,6 0 0 0"
        device = ("dev", self.interfaces[index])
        self._run(index, "tc", "qdisc", "replace", *device, "clsact")
        place = ("egress", "pref", 1, "handle", 1)
        self._run(
            index, "tc", "filter", "replace", *device, *place, "bpf", "da", "bytecode", program
        )

    def set_mtu(self, index: int, mtu: int) -> None:
        """Have a link lose the frames whose payload is larger."""
        self._run(index, "ip", "link", "set", self.interfaces[index], "mtu", mtu)

    def _apply(self, index: int) -> None:
        """Give an interface its qdiscs: a token bucket over netem or a FIFO, or else the cut."""
        link = self.links[index]
        replace_qdisc = ("tc", "qdisc", "replace", "dev", self.interfaces[index])
        if index in self._cut:
            self._run(index, *replace_qdisc, *CUT_QDISC)
            return
        interface = self._link_interfaces[index]
        if interface.set_delay and not self._has_netem:
            interface.set_delay(link.delay)
        if interface.set_rate:
            interface.set_rate(link.capacity)
        queue_limit = _BLOCKING_QUEUE_LIMIT if interface.needs_backpressure else self._queue_limit
        rate = link.capacity * 1e6
        # The bucket drops a frame that is larger than itself.
        burst = max(self._smallest_burst, round(rate / 8 * _TIMER_SLACK))
        bucket = ("tbf", "rate", f"{rate:.0f}bit", "burst", burst, "limit", burst)
        self._run(index, *replace_qdisc, "root", "handle", "1:", *bucket)
        if self._has_netem and link.delay:
            # netem's limit covers the packets on the wire as well as those in the queue.
            limit = queue_limit + round(rate / 8 * link.delay / self._packet_bytes)
            delay = f"{link.delay * 1e6:.0f}us"
            queue = ["handle", "2:", "netem", "delay", delay, "limit", limit]
        else:
            queue = ["handle", "3:", "pfifo", "limit", queue_limit]
        self._run(index, *replace_qdisc, "parent", "1:", *queue)

    def _run(self, index: int, *words: object) -> None:
        run_inside(self._link_interfaces[index].pid, *words)


def run_inside(pid: int | None, *words: object) -> None:
    """Run a command in the namespaces of a process, or else in the lab's own."""
    command = [str(word) for word in words]
    if pid:
        command = ["mnexec", "-a", str(pid), *command]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    if result.returncode:
        raise SplitwayError(f"`{shlex.join(command)}` failed: {result.stderr.strip()}")
