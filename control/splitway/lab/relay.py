"""A site of switch processes, joined by passing their frames on. Links have no rate or delay."""

import contextlib
import selectors
from collections.abc import Callable, Iterable
from typing import NamedTuple, Self

from splitway.lab.nanomsg_switch import NanomsgSwitch
from splitway.model.choices import SwitchKind
from splitway.model.site import Site
from splitway.model.wiring import Host
from splitway.p4runtime.transport import Transport

# BMv2's egress queues hold 64 frames, so with fewer in flight none can overflow.
_FRAMES_IN_FLIGHT = 60
_SILENCE_THAT_MEANS_LOSS = 2.0


class _FarEnd(NamedTuple):
    """Where a frame that leaves by some port arrives, and over which link."""

    link: int
    node: str
    port: int


class RelayedNetwork:
    """A network of switch processes whose frames this process carries. It needs no root.

    Entering it starts one blank switch for each node. Frames on the `cut` links are lost.
    """

    def __init__(self, site: Site, kind: SwitchKind) -> None:
        self._cleanup = contextlib.ExitStack()
        self._selector = self._cleanup.enter_context(selectors.DefaultSelector())
        self.switches = {node: NanomsgSwitch(kind) for node in site.network.nodes}
        self._hosts = {(host.node, host.port): host for host in site.wiring.hosts}
        self.cut: set[int] = set()
        self._far_ends = {}
        for index, link in enumerate(site.network.links):
            out, into = site.wiring.link_ports[index]
            self._far_ends[link.src, out] = _FarEnd(index, link.dst, into)

    def __enter__(self) -> Self:
        with self._cleanup:
            for switch in self.switches.values():
                self._cleanup.enter_context(switch)
            for node, switch in self.switches.items():
                switch.connect()
                self._selector.register(switch.socket.recv_fd, selectors.EVENT_READ, node)
            self._cleanup = self._cleanup.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def transports(self) -> dict[str, Transport]:
        """A P4Runtime connection to each switch."""
        return {node: switch.transport() for node, switch in self.switches.items()}

    def carry(
        self, frames: Iterable[tuple[Host, bytes]], receive: Callable[[Host, bytes], None]
    ) -> None:
        """Send each frame from its host, and return when all have arrived or been lost."""
        in_flight = 0
        for host, frame in frames:
            self.switches[host.node].send(host.port, frame)
            in_flight += 1
            while in_flight >= _FRAMES_IN_FLIGHT:
                in_flight = self._relay_once(in_flight, receive)
        while in_flight > 0:
            in_flight = self._relay_once(in_flight, receive)

    def relay(self, receive: Callable[[Host, bytes], None], timeout: float) -> int | None:
        """Pass on the frames that are waiting. Return how many reached hosts, or None if none."""
        ready = self._selector.select(timeout)
        arrived = 0
        for key, _ in ready:
            node = key.data
            for port, frame in self.switches[node].departures():
                if (node, port) in self._hosts:
                    receive(self._hosts[node, port], frame)
                    arrived += 1
                    continue
                far_end = self._far_ends[node, port]
                if far_end.link not in self.cut:
                    self.switches[far_end.node].offer(far_end.port, frame)
        return arrived if ready else None

    def _relay_once(self, in_flight: int, receive: Callable[[Host, bytes], None]) -> int:
        """Return how many frames are still in flight. After a long silence, none is."""
        arrived = self.relay(receive, _SILENCE_THAT_MEANS_LOSS)
        return 0 if arrived is None else in_flight - arrived
