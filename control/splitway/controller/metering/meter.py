"""Reads the counters in short steps, and adds up those steps that it can account for."""

import asyncio
import contextlib
from collections import defaultdict
from typing import NamedTuple

from splitway.controller.core.controller import Controller
from splitway.controller.metering.attribution import Attribution, Gains, UnsoundStepError
from splitway.controller.metering.egresses import HopByHop, OnLabels
from splitway.controller.metering.flows import ByFlow, FlowGains
from splitway.controller.metering.patterns import ByPattern
from splitway.controller.metering.totals import Totals
from splitway.controller.routing.hop_by_hop import HopByHopRouting
from splitway.controller.routing.placement import PlacedRouting
from splitway.controller.routing.reactive import FlowInstaller, ReactiveRouting
from splitway.errors import InputError, switches_in_words
from splitway.model.forwarding import FiveTuple, PortRole
from splitway.model.scenario import Scenario
from splitway.p4runtime.entries import Count
from splitway.pipeline.counters import CounterName, Readings, growth
from splitway.pipeline.schema import CPU_PORT

_AT_EVERY_EDGE = CounterName.RECEIVED, CounterName.DROPS
_BESIDE_OSPF = (
    "the demands cannot be measured beside OSPF routers, which have no counters to say what"
    " their hosts send, or which of a switch's packets are transit"
)
_UNROUTED = "had no route, and is in no demand"
_UNDECIDED = "was lost on its way to the controller, and is in no demand"


class _Reading(NamedTuple):
    """The counters at one time, and what they stood for, or None if that was changing."""

    time: float
    counts: dict[str, Readings]
    meaning: object


class MatrixMeter:
    """Measures the traffic matrix into `totals`, from the first `sample` until it is closed.

    A step is what lies between two samples. One in which a counter was reset, or changed its
    meaning, is skipped. So the shorter the steps, the less a change of the routes costs.
    """

    def __init__(self, controller: Controller, scenario: Scenario) -> None:
        fabric = controller.fabric
        if fabric.daemons:
            raise InputError("", _BESIDE_OSPF)
        self.totals = Totals(rate_scale=scenario.rate_scale)
        self._fabric = fabric
        self._last: _Reading | None = None
        self._one_at_a_time = asyncio.Lock()
        installers = [agent for agent in controller.agents if isinstance(agent, FlowInstaller)]
        self._flows = FlowGains(fabric, installers[0], self._take_count) if installers else None
        self._attribution = self._attribution_for(controller, scenario)

    async def sample(self) -> None:
        """Read the switches, and add the step since the last sample to the totals."""
        # Entries of flows go under the fabric's lock, and must not do so in the midst of a reading.
        lock = self._fabric.lock if self._flows else contextlib.nullcontext()
        async with self._one_at_a_time, lock:
            later = await self._read()
            if self._last:
                self._add_step(self._last, later)
            self._attribution.end_step()
            self._last = later

    def close(self) -> None:
        """Stop listening to the agents."""
        self._attribution.close()

    def _attribution_for(self, controller: Controller, scenario: Scenario) -> Attribution:
        routing = controller.agents[0]
        if isinstance(routing, PlacedRouting):
            return ByPattern(self._fabric, routing)
        if isinstance(routing, ReactiveRouting) and self._flows:
            return ByFlow(self._fabric, self._flows)
        kind = HopByHop if isinstance(routing, HopByHopRouting) else OnLabels
        return kind(self._fabric, scenario.policy, self._flows)

    def _take_count(self, node: str, flow: FiveTuple) -> Count:
        counts = self._last.counts.get(node, {}) if self._last else {}
        count: Count = counts.get(CounterName.FLOWS, {}).pop(flow, Count())
        return count

    async def _read(self) -> _Reading:
        fabric = self._fabric
        nodes_by_names = defaultdict(list)
        for node in fabric.configs:
            common = _AT_EVERY_EDGE if node in fabric.site.wiring.hosts_at else ()
            names = frozenset((*common, *self._attribution.counters(node)))
            if names:
                nodes_by_names[names].append(node)
        meaning = self._attribution.meaning()
        started = fabric.clock()
        reads = (fabric.read(*names, nodes=nodes) for names, nodes in nodes_by_names.items())
        answers = await asyncio.gather(*reads)
        self.totals.blur = fabric.clock() - started
        counts = {node: readings for answer in answers for node, readings in answer.items()}
        is_steady = meaning == self._attribution.meaning()
        return _Reading(started + self.totals.blur / 2, counts, meaning if is_steady else None)

    def _add_step(self, earlier: _Reading, later: _Reading) -> None:
        seconds = later.time - earlier.time
        try:
            gains = _gains(earlier, later)
            self._attribution.add(gains, self.totals)
        except UnsoundStepError as error:
            self.totals.skipped[str(error),] += seconds
            return
        self.totals.seconds += seconds
        for edge in self._fabric.site.wiring.hosts_at:
            if edge in gains:
                self._add_edge(edge, gains[edge])
            else:
                self.totals.absent[edge,] += seconds

    def _add_edge(self, edge: str, gained: Readings) -> None:
        """Add what an edge's hosts have sent, and what it has dropped before any demand's count."""
        roles = self._fabric.configs[edge].ports
        for port, count in gained[CounterName.RECEIVED].items():
            if roles.get(port) is PortRole.HOST and port != CPU_PORT:
                self.totals.from_hosts[edge,] += count.octets
        drops = gained[CounterName.DROPS]
        self.totals.doubts[_UNROUTED,] += drops["no_route"].octets
        if self._flows:
            lost = drops["punt_limit"].octets + drops["controller_silent"].octets
            self.totals.doubts[_UNDECIDED,] += lost


def _gains(earlier: _Reading, later: _Reading) -> Gains:
    """What the counters have gained. Raises an UnsoundStepError if that would mislead."""
    changed = sorted(earlier.counts.keys() ^ later.counts.keys())
    if changed:
        raise UnsoundStepError(f"{switches_in_words(changed)} went down or came back")
    if later.meaning is None or earlier.meaning != later.meaning:
        raise UnsoundStepError("the routes changed")
    gains = {}
    for node, readings in later.counts.items():
        before = earlier.counts[node]
        if _was_reset(before, readings):
            raise UnsoundStepError(f"counters of switch {node} were reset")
        gains[node] = {name: growth(counts, before[name]) for name, counts in readings.items()}
    return gains


def _was_reset(earlier: Readings, later: Readings) -> bool:
    """Whether a counter has gone, or gone back."""
    return earlier.keys() != later.keys() or any(
        later[name].get(key, Count()).octets < count.octets
        for name, counts in earlier.items()
        for key, count in counts.items()
    )
