"""A rolling upgrade: the pipeline is replaced on one drained switch at a time.

That is needed where a switch runs another release's, or a profile that the scenario cannot use.
Meanwhile all switches route plain IPv4 on trees of shortest paths, since the pipelines of all
releases agree on that. A switch's own hosts are cut off while it loads.
"""

import asyncio
import logging
from collections import defaultdict
from collections.abc import Awaitable, Callable, Iterable, Mapping
from dataclasses import replace
from ipaddress import IPv4Network
from typing import Protocol

from finsy.proto import p4r

from splitway.algorithms.planning.routing import Router
from splitway.controller.core.fabric import Fabric
from splitway.controller.core.group_ids import port_group_id
from splitway.controller.core.subjects import (
    Component,
    SwitchSubject,
)
from splitway.controller.core.wired_state import add_port_group, wired_configs
from splitway.controller.factory import initial_configs
from splitway.controller.supervision.probes import new_probe
from splitway.errors import switches_in_words
from splitway.model.forwarding import SwitchConfig, Verdict
from splitway.model.scenario import Scenario
from splitway.p4runtime.entries import Entries
from splitway.p4runtime.reconciler import Outcome, Reconciler
from splitway.p4runtime.switch import Switch
from splitway.p4runtime.transport import Role, SwitchUnavailableError, Transport
from splitway.pipeline import counters, readback, releases, schema
from splitway.pipeline.compiled import pipeline_configs, profile_of
from splitway.pipeline.counters import CounterName
from splitway.pipeline.entries import table_entries
from splitway.pipeline.profiles import most_prefixes_at_a_switch, usable_profiles

_TIME_IN_FLIGHT = 0.3  # for packets in queues, beside the links' delays
_PROBE_ROUNDS = 5
_MOST_HOPS = 16

_RoutesByNode = dict[str, dict[IPv4Network, int]]
"""The group id of each prefix, at each node."""


_Sleep = Callable[[float], Awaitable[None]]


class UpgradeTransport(Transport, Protocol):
    """A transport that can also name a pipeline which this release does not know."""

    async def running_pipeline(self) -> p4r.ForwardingPipelineConfig | None:
        """The P4Info and the cookie of whatever the switch runs, or None if it is blank."""


async def upgrade(
    fabric: Fabric,
    transports: Mapping[str, UpgradeTransport],
    scenario: Scenario,
    timeout: float,
    sleep: _Sleep = asyncio.sleep,
) -> None:
    """Load the scenario's profile into the switches that run any other pipeline of Splitway's.

    A switch has `timeout` seconds to say what it runs. After a failure, all still forward.
    """
    if fabric.daemons or scenario.policy.routing.kind in ("reactive", "placement"):
        return  # routers would not follow, and plain routes would deliver what placement drops
    answering = [node for node in transports if node not in fabric.down]
    pipelines = await asyncio.gather(
        *(_in_service(node, transports[node], timeout) for node in answering)
    )
    switches = {switch.name: switch for switch in pipelines if switch}
    usable = usable_profiles(scenario)
    older = [node for node, switch in switches.items() if profile_of(switch.pipeline) not in usable]
    if not older:
        return
    wanted = f"this release's pipeline, in the {usable[0]} profile"
    news = f"{switches_in_words(older)} will load {wanted}"
    room = min(switch.codec.sizes[releases.ROUTES] for switch in switches.values())
    if scenario.site.exit_sets or most_prefixes_at_a_switch(scenario.site) > room:
        why = "as plain routes cannot stand in for the scenario's"
        fabric.on_log(logging.WARNING, Component.UPGRADE, f"{news}, all at once, {why}")
        return
    fabric.announce(Component.UPGRADE, news)
    try:
        rolling = _RollingUpgrade(fabric, scenario, switches, sleep)
        await rolling.keep_neighbors()
        await rolling.find_dead_links()
        for node in older:
            await rolling.route_around(node)
            await rolling.load(node)
            fabric.announce(SwitchSubject(node), f"it runs {wanted}")
        # What only some switches still hold could not be adopted.
        await rolling.leave_only_routes(switches)
    except SwitchUnavailableError as error:
        fabric.on_log(logging.WARNING, Component.UPGRADE, f"{error}; so the others load at once")


async def _in_service(node: str, transport: UpgradeTransport, timeout: float) -> Switch | None:
    """A switch in terms of the pipeline that it runs, if that is some release's."""
    try:
        if transport.role is not Role.PRIMARY:
            return None
        async with asyncio.timeout(timeout):
            current = await transport.runs(*pipeline_configs())
            running = current or await transport.running_pipeline()
    except (SwitchUnavailableError, TimeoutError):
        return None
    switch = running and Switch(node, transport, running)
    return switch if switch and releases.is_splitways(switch.codec) else None


class _RollingUpgrade:
    """The steps of an upgrade. `switches` are in terms of the pipelines that they run now."""

    def __init__(
        self, fabric: Fabric, scenario: Scenario, switches: dict[str, Switch], sleep: _Sleep
    ) -> None:
        self._sleep = sleep
        self._fabric = fabric
        self._site = scenario.site
        self._switches = switches
        self._reconciler = Reconciler(switches, schema.WRITE_PHASES)
        self._configs = wired_configs(self._site)
        self._dead = set(range(len(self._site.network.links)))
        self._pause = _TIME_IN_FLIGHT + _longest_path_delay(scenario)
        for node, first in initial_configs(scenario).items():
            config = self._configs[node]
            config.punt_rates = first.punt_rates
            config.arp_rates = first.arp_rates
            config.notes = dict(fabric.configs[node].notes)  # its identity
            for port in config.neighbors:
                add_port_group(config, port)
            config.rules = [
                replace(rule, target=Verdict.USE_ROUTES) if isinstance(rule.target, int) else rule
                for rule in first.rules
            ]

    async def keep_neighbors(self) -> None:
        """Have the resolved hosts stay, since no agent would resolve them meanwhile."""
        for node in self._switches:
            config = self._configs[node]
            held = readback.arp_entries_of(await self._reconciler.installed(node))
            for (port, address), mac in held.items():
                if port in config.subnet_ports:
                    config.arp_entries.setdefault((port, address), mac)

    async def find_dead_links(self) -> None:
        """Probe the links. One works if its far end counts something meanwhile."""
        site = self._site
        before = await self._received()
        for _ in range(_PROBE_ROUNDS):
            for index in self._dead & before.keys():
                switch = self._switches[site.network.links[index].src]
                port, _ = site.wiring.link_ports[index]
                releases.send_plainly(switch, port, new_probe(site, index))
            await self._sleep(self._pause)
            after = await self._received()
            self._dead -= {index for index, packets in after.items() if packets > before[index]}
            if self._dead.isdisjoint(before):
                return

    async def route_around(self, avoided: str) -> None:
        """Drain a switch of transit traffic, and wait for the packets in flight.

        The switches nearest to a destination change first, so that no loop forms on the way.
        """
        for node in self._switches:
            groups = table_entries(self._configs[node], [releases.GROUPS])[releases.GROUPS]
            await self._write(node, releases.GROUPS, releases.plain_groups(groups))
        for changes in self._routes_by_depth(avoided):
            for node, routes in changes.items():
                self._configs[node].routes.update(routes)
                entries = table_entries(SwitchConfig(routes=dict(routes)), [releases.ROUTES])
                await self._write(node, releases.ROUTES, entries[releases.ROUTES])
        for node in self._switches:
            rules = releases.rules_without_paths(await self._reconciler.installed(node))
            await self._write(node, releases.RULES, rules)
        await self._sleep(self._pause)

    async def load(self, node: str) -> None:
        """Load the pipeline, and give the switch the routes that it had."""
        self._switches[node] = self._fabric.switches[node]
        await self._switches[node].open()
        self._reconciler.forget(node)
        await self.leave_only_routes([node])

    async def leave_only_routes(self, nodes: Iterable[str]) -> None:
        """Give switches that run this release's pipeline the plain routes, and no labels."""
        desired = {node: table_entries(self._configs[node]) for node in nodes}
        self._require_complete(await self._reconciler.apply(desired))

    def _routes_by_depth(self, avoided: str) -> list[_RoutesByNode]:
        """Shortest-path trees toward every egress, in levels by the hops that are left to it.

        A path leads through `avoided` only where there is no other, and over a drained link only
        where there is no other but that. Of equal-cost next hops, each egress takes another.
        """
        site = self._site
        network = site.network
        weights = list(network.weights)
        leaving = network.links_from[avoided]
        for links in (site.detached.avoided, leaving):
            penalty = 2 * sum(weights)
            for index in links:
                weights[index] += penalty
        router = Router(network, weights, dead=self._dead)
        levels: dict[int, _RoutesByNode] = defaultdict(dict)
        for number, (egress, prefixes) in enumerate(site.announced.items()):
            shares = router.shares_toward(egress)
            depths = {egress: 0}
            for node in sorted(shares, key=router.distances_to(egress).__getitem__):
                index = list(shares[node])[number % len(shares[node])]
                depths[node] = depths[network.links[index].dst] + 1
                group = port_group_id(site.wiring.link_ports[index][0])
                levels[depths[node]].setdefault(node, {}).update(dict.fromkeys(prefixes, group))
        return [levels[depth] for depth in sorted(levels)]

    async def _received(self) -> dict[int, int]:
        """The packets that have crossed each link between two switches in service."""
        counts = {}
        for node, switch in self._switches.items():
            reading = await counters.read(switch, [CounterName.RECEIVED], self._configs[node].ports)
            counts[node] = reading[CounterName.RECEIVED]
        received = {}
        for index, link in enumerate(self._site.network.links):
            if link.src in counts and link.dst in counts:
                _, into = self._site.wiring.link_ports[index]
                received[index] = counts[link.dst][into].packets
        return received

    async def _write(self, node: str, table: str, entries: Entries) -> None:
        self._require_complete(await self._reconciler.add(node, table, entries))

    def _require_complete(self, outcome: Outcome) -> None:
        self._fabric.written += outcome.written
        if outcome.problems:
            node, problem = next(iter(outcome.problems.items()))
            raise SwitchUnavailableError(f"switch {node}: {problem}")


def _longest_path_delay(scenario: Scenario) -> float:
    network = scenario.site.network
    longest_link = max((link.delay for link in network.links), default=0)
    return longest_link * min(len(network.nodes), _MOST_HOPS)
