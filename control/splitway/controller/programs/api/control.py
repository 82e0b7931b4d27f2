"""The one argument of a user's controller: the network, its events, and the time."""

import functools
import logging
import math
import numbers
import random
from collections.abc import Callable, Mapping
from typing import TypeVar

from splitway.controller.core.subjects import Component
from splitway.controller.programs.api.directory import Directory
from splitway.controller.programs.api.network import Host, Port, Switch, Topology, host_frames
from splitway.controller.programs.events import HostFrame
from splitway.controller.programs.handlers import require_handler
from splitway.controller.programs.timers import Timer
from splitway.model.network import Demands, Network
from splitway.p4runtime.named.records import TableEntry

OnSwitch = TypeVar("OnSwitch", bound=Callable[[Switch], object])
OnLink = TypeVar("OnLink", bound=Callable[[Port], object])
OnPacketIn = TypeVar("OnPacketIn", bound=Callable[[Switch, bytes, dict[str, int]], object])
OnDigest = TypeVar("OnDigest", bound=Callable[[Switch, str, dict[str, int]], object])
OnIdleTimeout = TypeVar("OnIdleTimeout", bound=Callable[[Switch, TableEntry], object])
OnHostFrame = TypeVar("OnHostFrame", bound=Callable[[Host, bytes], object])
Handler = TypeVar("Handler", bound=Callable[..., object])

HANDLER_PARAMETERS = {
    "on_switch": ("switch",),
    "on_link": ("port",),
    "on_packet_in": ("switch", "frame", "header"),
    "on_digest": ("switch", "name", "fields"),
    "on_idle_timeout": ("switch", "entry"),
    "on_host_frame": ("host", "frame"),
}

_SHORTEST_TIMER = 1e-6


class Control:
    """What a controller is called with, once each time that it starts.

    The `on_` methods take a handler, and serve as decorators. Handlers are called one at a time.
    `switches` and `hosts` are by name, and `random` is seeded by the run's seed.
    """

    # So that `control.on_link = handler` is an error, rather than a handler that is never called.
    __slots__ = ("_context", "_controller", "demands", "hosts", "network", "random", "switches")

    def __init__(self, topology: Topology, seed: int) -> None:
        self._context = topology.context
        self._controller = topology.context.controller
        self.network: Network = self._controller.site.network
        self.demands: Demands = dict(self._controller.site.demands)
        self.switches: Mapping[str, Switch] = Directory("switch", topology.switches)
        self.hosts: Mapping[str, Host] = Directory("host", topology.hosts)
        self.random = random.Random(f"controller {seed}")

    @property
    def now(self) -> float:
        """The seconds since this controller started. In the simulator, they are virtual."""
        return self._context.runtime.now - self._context.started_at

    def on_switch(self, handler: OnSwitch) -> OnSwitch:
        """Call `handler(switch)` for each switch at the start, and for one that has come back.

        It has its program and its initial entries by then. After a restart it has nothing else.
        """
        return self._add("on_switch", handler)

    def on_link(self, handler: OnLink) -> OnLink:
        """Call `handler(port)` when a link goes down, comes up, or gets another capacity.

        A cable is two links, and both have changed by the first call.
        """
        return self._add("on_link", handler)

    def on_packet_in(self, handler: OnPacketIn) -> OnPacketIn:
        """Call `handler(switch, frame, header)` for each frame that leaves by a CPU port.

        `header` has the fields of the program's `packet_in` header, and is empty without one.
        """
        if all(switch.cpu_port is None for switch in self.switches.values()):
            raise ValueError("no switch has a CPU port; give the scenario a cpu_port")
        return self._add("on_packet_in", handler)

    def on_digest(self, handler: OnDigest) -> OnDigest:
        """Call `handler(switch, name, fields)` for each digest, and acknowledge it afterwards."""
        return self._add("on_digest", handler)

    def on_idle_timeout(self, handler: OnIdleTimeout) -> OnIdleTimeout:
        """Call `handler(switch, entry)` for an entry that is idle, until it is hit or deleted."""
        return self._add("on_idle_timeout", handler)

    def on_host_frame(self, handler: OnHostFrame) -> OnHostFrame:
        """Call `handler(host, frame)` for every frame that reaches a host, the flows' too."""
        self._context.wait(self._listen_at_hosts)
        return self._add("on_host_frame", handler)

    def every(self, seconds: float, handler: Callable[[], object]) -> Timer:
        """Call `handler()` at this interval, first after one."""
        return self._set_timer(seconds, handler, period=seconds)

    def after(self, seconds: float, handler: Callable[[], object]) -> Timer:
        """Call `handler()` once, so much later."""
        return self._set_timer(seconds, handler, period=None)

    def log(self, message: str) -> None:
        """Write a line on standard error and in the log. The simulator adds the time."""
        with self._context.thread.shielded():
            self._controller.on_log(logging.INFO, Component.PLUGIN, str(message))

    def record(self, name: str, value: float) -> None:
        """Note one value of a figure of your own, for `simulate`, sweeps and `status` to show."""
        if not (isinstance(name, str) and name.strip() and name.isprintable()):
            raise ValueError(f"expected a figure's name, not {name!r}")
        if not (isinstance(value, numbers.Real) and math.isfinite(value)):
            raise ValueError(f"expected a finite number for {name}, not {value!r}")
        with self._context.thread.shielded():
            self._context.runtime.record(name, float(value))

    def _add(self, kind: str, handler: Handler) -> Handler:
        require_handler(handler, HANDLER_PARAMETERS[kind])
        self._context.handlers[kind].append(handler)
        return handler

    def _set_timer(
        self, seconds: float, handler: Callable[[], object], period: float | None
    ) -> Timer:
        require_handler(handler, ())
        if not (isinstance(seconds, numbers.Real) and _SHORTEST_TIMER <= seconds < math.inf):
            raise ValueError(f"a timer needs a time of a microsecond or more, not {seconds!r}")
        timer = Timer(handler, period)
        with self._context.thread.shielded():
            self._context.timers.add(self._context.runtime.now + seconds, timer)
        return timer

    async def _listen_at_hosts(self) -> None:
        interfaces = host_frames(self._context)
        for name in self.hosts:
            interfaces.listen(name, functools.partial(self._receive_at_host, name))

    def _receive_at_host(self, name: str, frame: bytes) -> None:
        self._controller.on_event(HostFrame(name, frame))
