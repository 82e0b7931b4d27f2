"""Takes the controller through every single failure, with no switch, and checks each repair."""

import asyncio
import math
from collections import Counter
from collections.abc import Callable, Collection, Coroutine, Iterable, Mapping
from typing import Any

from splitway.algorithms.planning.routing import Router
from splitway.algorithms.planning.ttl import MAX_PATH_LINKS, longest_paths
from splitway.controller.assessment.findings import Repair
from splitway.controller.core.agent import Agent
from splitway.controller.core.fabric import Fabric
from splitway.controller.core.group_writer import entries_of
from splitway.controller.factory import make_agents
from splitway.controller.forwarding.model import ForwardingModel, Place
from splitway.controller.routing.reactive import ReactiveRouting
from splitway.model.failures import Failure, link_failures, node_failures
from splitway.model.forwarding import (
    ANYWHERE,
    NO_LABEL,
    FiveTuple,
    Hop,
    SwitchConfig,
    Target,
    Verdict,
)
from splitway.model.scenario import Scenario
from splitway.model.wiring import Host
from splitway.p4runtime.reconciler import Outcome
from splitway.pipeline import schema

_ALL = 1 - 1e-6  # of a pair's traffic, but for rounding


def single_failures(scenario: Scenario) -> list[Failure]:
    """Those that carry the most of the demands come first."""
    site = scenario.site
    network = scenario.site.network
    loads = (
        scenario.plan.loads
        if scenario.plan
        else Router(network, network.weights).loads(site.demands)
    )

    def load_of(failure: Failure) -> float:
        leaving = (link for node in failure.nodes for link in network.links_from[node])
        return sum(loads[link] for link in (*failure.links, *leaving))

    return sorted([*link_failures(site), *node_failures(network)], key=load_of, reverse=True)


class FailureCheck:
    """Tries failures, each on switches that hold the `start` entries."""

    def __init__(self, scenario: Scenario, start: Mapping[str, SwitchConfig]) -> None:
        self._scenario = scenario
        self._site = scenario.site
        self._start = start

    def whole(self) -> Repair:
        """Follow the paths with nothing broken."""
        return self.repair(Failure("nothing broken"))

    def repair(self, failure: Failure) -> Repair:
        """Let the controller repair a failure, and follow the detours and the new paths."""
        site = self._site
        fabric = _PaperFabric(site, transports={}, clock=lambda: 0.0)
        fabric.on_log = lambda *_: None
        fabric.adopted = dict(self._start)
        routing = asyncio.run(self._meet(fabric, failure))
        dead = fabric.dead_links
        router = Router(site.network, site.network.weights, dead=dead)
        edges = site.wiring.hosts_at.keys() - fabric.down
        settings = self._scenario.policy.routing
        outlooks = (
            ForwardingModel(site, self._start, dead, noticed=set()),
            ForwardingModel(site, self._start, dead),
        )
        fault = fabric.overflow
        cut_off = 0
        exposure = Counter[str]()
        expired: dict[tuple[str, str], int] = {}
        longest = 0
        for egress in sorted(edges):
            # Under a placement, whatever has no rule goes by way of the controller.
            goal = settings.controller if settings.kind == "placement" else egress
            connected = sorted(edges & router.distances_to(goal).keys())
            cut_off += len(edges - {*connected, egress})
            check = _DeliveryCheck(fabric, site.wiring.hosts_at[egress][0], goal)
            if isinstance(routing, ReactiveRouting):
                check.decide = routing.decide
            for place in self._entrances(fabric.configs, connected, egress):
                links = check.longest_path(place)
                if links == math.inf:
                    fault = fault or f"traffic from {place[0]} to {egress} is not delivered"
                    continue
                longest = max(longest, int(links))
                if links > MAX_PATH_LINKS:
                    pair = place[0], egress
                    expired[pair] = max(int(links), expired.get(pair, 0))
            if dead:
                entrances = self._entrances(self._start, connected, egress)
                exposure += self._exposure(*outlooks, entrances, egress)
        return Repair(
            failure=failure.name,
            fault=fault,
            pairs_cut_off=cut_off,
            is_coarser=bool(fabric.shortages),
            pairs_affected=exposure["affected"],
            pairs_unprotected=exposure["unprotected"],
            pairs_expired_on_detour=exposure["expired"],
            pairs_expired=len(expired),
            expired_pair=max(expired, key=expired.__getitem__, default=None),
            longest_path=longest + 1,
        )

    async def _meet(self, fabric: Fabric, failure: Failure) -> Agent:
        routing, *_ = make_agents(fabric, self._scenario)
        fabric.silent_links = set(failure.links)
        fabric.down = set(failure.nodes)
        await routing.follow_topology()
        return routing

    def _entrances(
        self, configs: Mapping[str, SwitchConfig], ingresses: list[str], egress: str
    ) -> list[Place]:
        """Where traffic for an egress starts: at each route, and at each rule that has a path."""
        places = [(ingress, NO_LABEL) for ingress in ingresses]
        # The scenario's first rule has the highest priority, and its last has 1.
        for priority, wanted in enumerate(reversed(self._scenario.policy.rules), start=1):
            for ingress, *_, end in wanted.paths[:1]:
                if end == egress and ingress in ingresses:
                    targets = {x.target for x in configs[ingress].rules if x.priority == priority}
                    places += [(ingress, -group) for group in targets if isinstance(group, int)]
        return places

    def _exposure(
        self, unaware: ForwardingModel, aware: ForwardingModel, entrances: list[Place], egress: str
    ) -> Counter[str]:
        """Count the ingresses that a failure affects, and those that the detours do not save."""
        loads = [0.0] * len(self._site.network.links)
        visits = unaware.follow(egress, dict.fromkeys(entrances, 1.0), loads)
        affected = [place for place in entrances if visits[place].arriving < _ALL]
        visits = aware.follow(egress, dict.fromkeys(affected, 1.0), loads)
        lengths = longest_paths({place: visit.steps for place, visit in visits.items()})
        lost = {place[0] for place in affected if visits[place].arriving < _ALL}
        expired = {place[0] for place in affected if lengths[place] > MAX_PATH_LINKS}
        return Counter(
            affected=len({node for node, _ in affected}),
            unprotected=len(lost | expired),
            expired=len(expired),
        )


class _PaperFabric(Fabric):
    """Every commit succeeds if it fits the tables. Slow work, which only improves, is left out."""

    overflow: str | None = None

    async def commit(
        self, nodes: Iterable[str] | None = None, tables: Collection[str] | None = None
    ) -> Outcome:
        for node in self.configs if nodes is None else nodes:
            for table, needed in _entry_counts(self.configs[node]).items():
                if needed > self.table_sizes[table]:
                    self.overflow = f"switch {node} would need {needed:,} entries in {table}"
        return Outcome(phases_done=len(schema.WRITE_PHASES))

    def spawn(self, job: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        job.close()
        return super().spawn(asyncio.sleep(0))


def _entry_counts(config: SwitchConfig) -> dict[str, int]:
    """Of the tables that a repair can make grow."""
    groups = config.groups.values()
    return {
        schema.LABELS_TABLE: len(config.labels),
        schema.GROUPS_TABLE: len(groups),
        schema.PINNABLE_TABLE: len(config.pinnable),
        schema.PATHS_TABLE: sum(len(group.shares) for group in groups),
        schema.BINS_TABLE: sum(entries_of(group, schema.BINS_TABLE) for group in groups),
        schema.MASKS_TABLE: sum(entries_of(group, schema.MASKS_TABLE) for group in groups),
    }


class _DeliveryCheck:
    """Follows the routes to a host over every hop of every group."""

    def __init__(self, fabric: Fabric, host: Host, goal: str) -> None:
        self.decide: Callable[[str, FiveTuple], Target] | None = None
        self._fabric = fabric
        self._host = host
        self._goal = goal
        self._dead = fabric.dead_links
        self._lengths: dict[Place, float] = {}

    def longest_path(self, start: Place) -> float:
        """The most links on the way to the goal, and inf if any packet is lost or loops."""
        lengths = self._lengths
        waiting = [start]
        opened: dict[Place, list[Place]] = {}
        while waiting:
            place = waiting[-1]
            if place in lengths:
                waiting.pop()
            elif self._is_goal(place):
                lengths[place] = 0
            elif place not in opened:
                opened[place] = self._onward(place)
                waiting += [each for each in opened[place] if each not in opened]
            else:
                # A place that is opened but has no length yet is on the way here: a loop.
                rest = (lengths.get(each, math.inf) for each in opened[place])
                lengths[place] = 1 + max(rest, default=math.inf)
        return lengths[start]

    def _is_goal(self, place: Place) -> bool:
        node, label = place
        return node == self._goal and (
            not label or self._fabric.configs[node].labels.get(label) is Verdict.POP
        )

    def _onward(self, place: Place) -> list[Place]:
        """Nowhere, if any of its hops is dead."""
        site = self._fabric.site
        found = []
        for hop in self._hops(*place):
            link = site.link_at.get((place[0], hop.next_hop))
            if link is None or link in self._dead:
                return []
            found.append((site.network.links[link].dst, hop.label))
        return found

    def _hops(self, node: str, label: int) -> Collection[Hop]:
        config = self._fabric.configs[node]
        prefix = self._host.prefixes[0]
        target: Target
        if label < 0:
            target = -label
        elif self.decide:
            target = self.decide(node, FiveTuple(0, int(prefix.network_address), 0, 0, 0))
        elif label:
            target = config.labels.get(label, Verdict.DROP)
        else:
            target = config.routes.get(prefix) or config.routes.get(ANYWHERE, Verdict.DROP)
        if isinstance(target, Hop):
            return [target]
        group = config.groups.get(target) if isinstance(target, int) else None
        return group.hops if group else ()
