"""The demands among the flows that have exact entries, which come and go between readings."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from typing import NamedTuple

from splitway.controller.core.fabric import Fabric
from splitway.controller.metering.attribution import Attribution, Gains
from splitway.controller.metering.totals import Totals
from splitway.controller.routing.egress_routes import exits_at
from splitway.controller.routing.reactive import FlowInstaller
from splitway.model.forwarding import FiveTuple
from splitway.p4runtime.entries import Count
from splitway.pipeline.counters import CounterName, Readings

TakeCount = Callable[[str, FiveTuple], Count]
"""Gives a flow's count in the last reading of a switch, and strikes it from that reading."""


class FlowGain(NamedTuple):
    """The bytes that a flow's entry has given to a group, on their way to an egress."""

    flow: FiveTuple
    group: int
    egress: str
    octets: int


class FlowGains:
    """What the exact entries have gained in a step, with those that idled and went meanwhile."""

    def __init__(self, fabric: Fabric, installer: FlowInstaller, take_count: TakeCount) -> None:
        self._fabric = fabric
        self._installer = installer
        self._take_count = take_count
        self._gone: defaultdict[str, list[FlowGain]] = defaultdict(list)
        self._exits: dict[str, dict[int, str]] = {}  # by node, for this step
        installer.on_idle.append(self._keep)

    def at(self, node: str, gained: Readings) -> Iterator[FlowGain]:
        """The gain of each entry of a switch that forwards its flow."""
        yield from self._gone.get(node, ())
        for flow, count in gained[CounterName.FLOWS].items():
            yield from self._gain(node, flow, count.octets)

    def end_step(self) -> None:
        """Forget the entries that have gone."""
        self._gone.clear()
        self._exits.clear()

    def close(self) -> None:
        """Stop listening to the installer."""
        self._installer.on_idle.remove(self._keep)

    def _keep(self, node: str, flow: FiveTuple, last: Count) -> None:
        unread = max(last.octets - self._take_count(node, flow).octets, 0)
        self._gone[node] += self._gain(node, flow, unread)

    def _gain(self, node: str, key: FiveTuple, octets: int) -> list[FlowGain]:
        flow = FiveTuple(*key)  # a counter's key is a plain tuple
        group = self._fabric.configs[node].flows.get(flow)
        if node not in self._exits:
            self._exits[node] = exits_at(self._fabric, node)
        egress = self._installer.egress_of(node, flow, self._exits[node])
        return [FlowGain(flow, group, egress, octets)] if isinstance(group, int) and egress else []


class ByFlow(Attribution):
    """Under reactive routing, a flow is an edge's own if no neighbour's entry sends it there."""

    def __init__(self, fabric: Fabric, flows: FlowGains) -> None:
        super().__init__(fabric)
        self._flows = flows

    def counters(self, _node: str) -> Collection[CounterName]:
        """Every switch's flows."""
        return [CounterName.FLOWS]

    def meaning(self) -> object:
        """The links to avoid, for which entries are deleted without a last reading."""
        return self._fabric.excluded_links

    def add(self, gains: Gains, totals: Totals) -> None:
        """Add each flow at the edge where it enters."""
        at = {node: list(self._flows.at(node, gained)) for node, gained in gains.items()}
        # A switch that is down keeps its entries, and may well go on forwarding by them.
        passed_on = {
            self._next_stop(node, flow, group)
            for node, config in self._fabric.configs.items()
            for flow, group in config.flows.items()
            if isinstance(group, int)
        }
        for node, flows in at.items():
            passed_on.update(self._next_stop(node, gain.flow, gain.group) for gain in flows)
        for node in at.keys() & self._edges.keys():
            for flow, _, egress, octets in at[node]:
                if egress != node and (node, flow) not in passed_on:
                    totals.toward[node, egress] += octets

    def end_step(self) -> None:
        """Forget the entries that have gone."""
        self._flows.end_step()

    def close(self) -> None:
        """Stop listening to the installer."""
        self._flows.close()

    def _next_stop(self, node: str, flow: FiveTuple, group: int) -> tuple[str, FiveTuple] | None:
        (hop,) = self._fabric.configs[node].groups[group].bins
        far_end = self._far_end(node, hop.next_hop)
        return (far_end[0], flow) if far_end else None
