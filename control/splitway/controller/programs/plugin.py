"""Runs a user's controller: hands it the events and its timers, behind a guard."""

import contextlib
import functools
import math
import re
from collections import Counter, deque
from collections.abc import Callable

from finsy.proto import p4r

from splitway.algorithms.plugins.guard import AbandonedError, PluginError
from splitway.algorithms.plugins.registry import Plugin
from splitway.algorithms.plugins.thread import GuardedThread
from splitway.controller.core.subjects import Component
from splitway.controller.programs.api.control import HANDLER_PARAMETERS, Control
from splitway.controller.programs.api.network import Topology
from splitway.controller.programs.context import Context, Runtime
from splitway.controller.programs.controller import ProgramController
from splitway.controller.programs.events import (
    Event,
    HostFrame,
    LinkChanged,
    SwitchMessage,
    SwitchReady,
)
from splitway.controller.programs.handlers import call_handler, require_handler
from splitway.controller.programs.timers import Timer

_DIGEST_ACK_TIMEOUT = 1.0  # seconds for which a switch does not repeat what we have yet to handle
_MOST_WAITING = 100_000  # packets; events of switches and links are never dropped
_MOST_BOUNCES = 1000
_MOST_TIMERS_DUE = 100_000
_FAULT_PLACE = re.compile(r".*?, line \d+")


class RunningPlugin:
    """One life of a user's controller. `start` and `serve` block, and may run in any thread.

    A handler that raises is reported, once for each line, and later events still reach it. After
    a late call the plug-in is not called again. `on_work` is called when an event begins to wait.
    `latest_source` says where the last frame came from.
    """

    def __init__(
        self, plugin: Plugin, controller: ProgramController, runtime: Runtime, seed: int
    ) -> None:
        self.who = f"the controller {plugin.name}"
        self.on_work: Callable[[], None] = lambda: None
        self.events_served = 0
        self.latest_source = ""
        self._target = plugin.target
        self._controller = controller
        self._thread = GuardedThread(self.who, plugin.time_limit)
        self._context = Context(controller, runtime, self._thread, runtime.now)
        self._topology = Topology(self._context)
        self._control = Control(self._topology, seed)
        self._events: deque[Event] = deque()
        self._fault_places: set[str] = set()
        self._bounces: Counter[str] = Counter()
        self._at_start = [node for node in controller.sessions if node not in controller.down]
        controller.on_event = self._take

    @property
    def has_events(self) -> bool:
        """Whether any waits, and will be handled."""
        return bool(self._events) and not self._thread.is_closed

    @property
    def next_due(self) -> float:
        """When `serve` next has work: minus infinity while events wait, and infinity if never."""
        if self._thread.is_closed:
            return math.inf
        return -math.inf if self._events else self._context.timers.next_due

    def start(self, is_strict: bool) -> None:
        """Call the user's function, and have it set up each switch.

        A fault in that ends the plug-in, and if this `is_strict` raises PluginError.
        """
        try:
            self._thread.call(self._call_target)
            for node in self._at_start:
                self._thread.call(functools.partial(self._set_up, node))
        except AbandonedError:
            pass
        except PluginError as error:
            self.stop()
            if is_strict:
                raise
            self._report(error)

    def serve(self) -> None:
        """Handle the events that wait, and then the timers that are due. What they add waits."""
        self.serve_events()
        due = self._context.timers.take_due(self._context.runtime.now)
        if len(due) > _MOST_TIMERS_DUE:
            self.stop()
            hint = "`every` repeats by itself, so its handler need not call it"
            self._report(PluginError(f"{self.who} has {len(due):,} timers due at once; {hint}"))
        for timer in due:
            self._call(functools.partial(self._fire, timer))

    def serve_events(self) -> None:
        """Handle the events that wait, but no timer."""
        for _ in range(len(self._events)):
            self.events_served += 1
            self._call(functools.partial(self._handle, self._events.popleft()))

    def stop(self) -> None:
        """Call it no more. The switches keep what it has written."""
        self._thread.close()

    def _take(self, event: Event) -> None:
        if self._thread.is_closed:
            return
        if len(self._events) >= _MOST_WAITING and isinstance(event, SwitchMessage | HostFrame):
            problem = f"{self.who} is {_MOST_WAITING:,} events behind, so packets are dropped"
            self._controller.report(Component.CONTROLLER, problem)
            return
        self._events.append(event)
        self.on_work()

    def _call(self, call: Callable[[], None]) -> None:
        if not self._thread.is_closed:
            try:
                with contextlib.suppress(AbandonedError):
                    self._thread.call(call)
            except PluginError as error:
                self._report(error)

    def _report(self, error: PluginError) -> None:
        problem = str(error)
        if self._thread.is_closed:
            problem += "; it is called no more, and the switches keep their entries"
        found = _FAULT_PLACE.match(problem)
        place = found[0] if found else problem
        if place not in self._fault_places:
            self._fault_places.add(place)
            self._controller.report(Component.CONTROLLER, problem)

    # All that follows runs in the plug-in's thread.

    def _call_target(self) -> None:
        try:
            require_handler(self._target, ["control"])
        except TypeError as error:
            raise PluginError(f"{self.who} cannot be called: {error}") from None
        made = call_handler(self.who, self._target, self._control)
        for kind in HANDLER_PARAMETERS:
            is_method = made is not self._control and hasattr(made, kind)
            if is_method and not self._context.handlers[kind]:
                remedy = f"call control.{kind}(self.{kind})"
                raise PluginError(f"{self.who} has a method {kind} that nothing calls; {remedy}")

    def _fire(self, timer: Timer) -> None:
        if timer._handler:  # an earlier one may have cancelled it
            call_handler(self.who, timer._handler)

    def _handle(self, event: Event) -> None:
        match event:
            case SwitchMessage(node, message) if message.HasField("packet"):
                self._handle_packet(node, message.packet)
            case SwitchMessage(node, message) if message.HasField("digest"):
                self._handle_digests(node, message.digest)
            case SwitchMessage(node, message):
                messages = self._topology.channel(node).messages
                switch = self._topology.switches[node]
                for entry in message.idle_timeout_notification.table_entry:
                    self._tell("on_idle_timeout", switch, messages.read.entry(entry))
            case HostFrame(host, frame):
                self.latest_source = f"at host {host}"
                self._tell("on_host_frame", self._topology.hosts[host], frame)
            case LinkChanged(link):
                self._tell("on_link", self._topology.ports[link])
            case SwitchReady(node):
                self._set_up(node)

    def _set_up(self, node: str) -> None:
        channel = self._topology.channel(node)
        for name in channel.messages.digest_names:
            one_by_one = channel.messages.digest(
                name, max_list_size=1, ack_timeout=_DIGEST_ACK_TIMEOUT
            )
            channel.put(f"the digest {name}", one_by_one)
        self._tell("on_switch", self._topology.switches[node])

    def _handle_packet(self, node: str, packet: p4r.PacketIn) -> None:
        frame = packet.payload
        self.latest_source = f"from switch {node}"
        if self._context.runtime.is_real_time and self._is_in_a_loop(node, frame):
            raise PluginError(
                f"{self.who} seems to be in an endless loop: {_MOST_BOUNCES:,} packet-ins in a row"
                f" from switch {node} were its own packet-out, so one is dropped"
            )
        header = self._topology.channel(node).messages.read.packet_in(packet)
        self._tell("on_packet_in", self._topology.switches[node], frame, header)

    def _is_in_a_loop(self, node: str, frame: bytes) -> bool:
        """Count the packet-outs that come back. In virtual time, the clock shows that instead."""
        sent = self._context.last_sent.pop(node, None)
        has_bounced = sent and (frame.endswith(sent) or sent.endswith(frame))
        self._bounces[node] = self._bounces[node] % _MOST_BOUNCES + 1 if has_bounced else 0
        return self._bounces[node] == _MOST_BOUNCES

    def _handle_digests(self, node: str, digests: p4r.DigestList) -> None:
        channel = self._topology.channel(node)
        name, items = channel.messages.read.digest(digests)
        try:
            for fields in items:
                self._tell("on_digest", self._topology.switches[node], name, fields)
        finally:
            channel.acknowledge(digests)

    def _tell(self, kind: str, *arguments: object) -> None:
        for handler in tuple(self._context.handlers[kind]):  # to which one of them may add
            call_handler(self.who, handler, *arguments)
