"""Takes the controller through every single failure, with no switch, and checks each repair."""

import asyncio
import contextlib
import math
from collections.abc import Coroutine, Generator, Iterable, Iterator, Mapping, Set
from dataclasses import replace
from typing import Any

from splitway.algorithms.planning.routing import Router
from splitway.algorithms.planning.ttl import MAX_PATH_LINKS, longest_paths
from splitway.controller.assessment.exit_check import undelivered_prefix
from splitway.controller.assessment.findings import Repair
from splitway.controller.assessment.forking import on_copies
from splitway.controller.core.agent import Agent
from splitway.controller.core.fabric import Fabric
from splitway.controller.core.group_writer import entries_of
from splitway.controller.factory import prepare_offline
from splitway.controller.forwarding.model import NEGLIGIBLE, ForwardingModel
from splitway.controller.forwarding.switch import Place
from splitway.controller.forwarding.traffic import ToEgress
from splitway.controller.forwarding.walk import Walk
from splitway.controller.routing.exits import ExitRouting
from splitway.controller.routing.reactive import ReactiveRouting
from splitway.model.failures import Failure, link_failures, node_failures
from splitway.model.forwarding import (
    ANYWHERE,
    Egress,
    FiveTuple,
    Group,
    Hop,
    SwitchConfig,
    Target,
)
from splitway.model.scenario import Scenario
from splitway.model.site import Site
from splitway.p4runtime.reconciler import Outcome
from splitway.pipeline import schema

_ALL = 1 - NEGLIGIBLE  # of a pair's traffic
NOTHING_BROKEN = Failure("nothing broken")


def single_failures(scenario: Scenario) -> list[Failure]:
    """The failure of each cable and each switch. Those that carry the most traffic come first."""
    site = scenario.site
    network = site.network
    if scenario.plan:
        loads = scenario.plan.loads
    else:
        loads = Router(network, network.weights).loads(site.demands)

    def load_of(failure: Failure) -> float:
        leaving = (link for node in failure.nodes for link in network.links_from[node])
        return sum(loads[link] for link in (*failure.links, *leaving))

    return sorted([*link_failures(site), *node_failures(network)], key=load_of, reverse=True)


class FailureCheck:
    """Tries failures, each on a copy of a controller that has just programmed its switches.

    Raises an InputError if it could not program them. `entries` has their count in each table, and
    `unprotected` says why the switches get no detours, if they get none.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._site = scenario.site
        self._fabric = _DryRunFabric(self._site, transports={}, clock=lambda: 0.0)
        self._fabric.on_log = lambda *_: None
        agents, self.entries = prepare_offline(self._fabric, scenario)
        self._routing = agents[0]
        self._exits = [agent for agent in agents if isinstance(agent, ExitRouting)]
        for config in self._fabric.configs.values():
            config.take_edits()
        is_wanted = scenario.policy.protection
        self.unprotected = self._routing.unprotected if is_wanted else "the scenario says so"
        self._usual_walks: dict[str, Walk] = {}  # by egress

    def repairs(self, failures: Iterable[Failure]) -> Generator[Repair, None, None]:
        """Let the controller repair each failure, and follow the detours and the new paths.

        Several are under way at a time, if there are cores for them.
        """
        listed = list(failures)
        with contextlib.closing(on_copies(self._after_repair, listed)) as results:
            for failure, repaired in zip(listed, results, strict=True):
                before = self._before_repair(failure)
                yield replace(
                    repaired(),
                    pairs_affected=before.affected,
                    pairs_unprotected=before.unprotected,
                    pairs_expired_on_detour=before.expired,
                )

    def _before_repair(self, failure: Failure) -> "_BeforeRepair":
        site = self._site
        configs = self._fabric.configs
        dead = failure.dead_links(site.network)
        before = _BeforeRepair(site, configs, dead)
        if not dead:
            return before
        for egress, goal, ingresses in self._destinations(failure):
            traffic = _AsRouted(site, egress, goal, self._routing)
            if egress not in self._usual_walks:
                self._usual_walks[egress] = ForwardingModel(site, configs).walk(traffic)
            others = [ingress for ingress in ingresses if ingress != egress]
            before.add(traffic, self._usual_walks[egress], self._entrances(others, egress))
        return before

    def _after_repair(self, failure: Failure) -> Repair:
        """All but what the detours do. This leaves the controller with the failure."""
        site = self._site
        fabric = self._fabric
        fabric.silent_links = set(failure.links)
        fabric.down = set(failure.nodes)
        for agent in (self._routing, *self._exits):
            asyncio.run(agent.follow_topology())
        edges = site.wiring.hosts_at.keys() - failure.nodes
        after = _AfterRepair(site, fabric.configs, fabric.dead_links)
        cut_off = 0
        for egress, goal, ingresses in self._destinations(failure):
            cut_off += len(edges - {*ingresses, egress})
            traffic = _OverEveryHop(site, egress, goal, self._routing)
            after.add(traffic, self._entrances(ingresses, egress))
        return Repair(
            failure=failure.name,
            fault=fabric.overflow
            or after.fault
            or (undelivered_prefix(fabric) if self._exits else None),
            pairs_cut_off=cut_off,
            is_coarser=bool(fabric.shortages),
            pairs_affected=0,
            pairs_unprotected=0,
            pairs_expired_on_detour=0,
            pairs_expired=len(after.expired),
            expired_pair=max(after.expired, key=after.expired.__getitem__, default=None),
            longest_path=after.most_links + 1,
        )

    def _destinations(self, failure: Failure) -> Iterator[tuple[str, str, list[str]]]:
        """Each working egress, the switch that its traffic heads for, and the edges that can."""
        network = self._site.network
        router = Router(network, network.weights, dead=failure.dead_links(network))
        edges = self._site.wiring.hosts_at.keys() - failure.nodes
        settings = self._scenario.policy.routing
        for egress in sorted(edges):
            # Under a placement, whatever has no rule goes by way of the controller.
            goal = settings.controller if settings.kind == "placement" else egress
            yield egress, goal, sorted(edges & router.distances_to(goal).keys())

    def _entrances(self, ingresses: list[str], egress: str) -> list[Place]:
        """Where traffic for an egress starts: at each route, and at each rule that has a path."""
        places = [Place(ingress) for ingress in ingresses]
        # The scenario's first rule has the highest priority, and its last has 1.
        for priority, wanted in enumerate(reversed(self._scenario.policy.rules), start=1):
            if not wanted.paths:
                continue
            ingress, *_, end = wanted.paths[0]
            if end == egress and ingress in ingresses:
                rules = self._fabric.configs[ingress].rules
                targets = {rule.target for rule in rules if rule.priority == priority}
                places += [Place(ingress, group=to) for to in targets if isinstance(to, int)]
        return places


class _BeforeRepair:
    """Counts the pairs that a failure affects, and those that the switches' detours do not save."""

    def __init__(self, site: Site, configs: Mapping[str, SwitchConfig], dead: Set[int]) -> None:
        self.affected = 0
        self.unprotected = 0
        self.expired = 0
        self._dead = dead
        self._with_detours = ForwardingModel(site, configs, dead)

    def add(self, traffic: ToEgress, usual: Walk, entrances: list[Place]) -> None:
        """Count the pairs of one egress, whose `usual` walk is with nothing broken."""
        for place in entrances:
            usual.explore(place)
        arriving = usual.arriving(self._dead)
        affected = [place for place in entrances if arriving[place] < _ALL]

        walk = self._with_detours.walk(traffic, affected)
        arriving = walk.arriving()
        lengths = longest_paths(walk.steps())
        losing = {place.node for place in affected if arriving[place] < _ALL}
        expiring = {place.node for place in affected if lengths[place] > MAX_PATH_LINKS}
        self.affected += len({place.node for place in affected})
        self.unprotected += len(losing | expiring)
        self.expired += len(expiring)


class _AfterRepair:
    """Checks that the repaired paths deliver, with no detour, and measures them.

    `fault` names the first pair that is not delivered. `expired` has the links on the longest path
    of each pair for which that is too long for a TTL.
    """

    def __init__(self, site: Site, configs: Mapping[str, SwitchConfig], dead: Set[int]) -> None:
        self.fault: str | None = None
        self.most_links = 0
        self.expired: dict[tuple[str, str], int] = {}
        self._model = ForwardingModel(site, configs, dead, noticed=frozenset())

    def add(self, traffic: ToEgress, entrances: list[Place]) -> None:
        """Check the pairs of one egress."""
        egress = traffic.egress
        lengths = self._model.walk(traffic, entrances).delivery_lengths()
        for place in entrances:
            if lengths[place] == math.inf:
                self.fault = self.fault or f"traffic from {place.node} to {egress} is not delivered"
                continue
            links = int(lengths[place])
            self.most_links = max(self.most_links, links)
            if links > MAX_PATH_LINKS:
                pair = place.node, egress
                self.expired[pair] = max(links, self.expired.get(pair, 0))


class _AsRouted(ToEgress):
    """An egress's traffic as far as a `goal`.

    It also takes a default route, and the exact entries that reactive routing would install.
    """

    def __init__(self, site: Site, egress: str, goal: str, routing: Agent) -> None:
        super().__init__(site, egress)
        self.goal = goal
        self._routing = routing
        address = int(site.wiring.prefixes_at[egress][0].network_address)
        self._any_flow = FiveTuple(src=0, dst=address, protocol=0, src_port=0, dst_port=0)

    def route(self, node: str, config: SwitchConfig, /) -> Target | None:
        default = config.routes.get(ANYWHERE)
        # An egress without a path still has its routes, so another's default takes none of it.
        return super().route(node, config) or (None if isinstance(default, Egress) else default)

    def exact_flow(self, node: str, _config: SwitchConfig, /) -> Target | None:
        if isinstance(self._routing, ReactiveRouting):
            return self._routing.decide(node, self._any_flow)
        return None


class _OverEveryHop(_AsRouted):
    """The same traffic over every hop that a group names, however small its share."""

    def split(self, _config: SwitchConfig, group: Group, /) -> Mapping[Hop, float]:
        hops = group.hops
        return {hop: 1 / len(hops) for hop in hops}


class _DryRunFabric(Fabric):
    """A fabric without switches, in which every commit succeeds.

    `overflow` tells of one that would not fit a table. Slow work, which only improves on the first
    repair, is left out.
    """

    overflow: str | None = None

    async def commit(self) -> Outcome:
        for node, config in self.configs.items():
            if config.take_edits() == {}:
                continue
            for table, needed in _entry_counts(config).items():
                if needed > self.table_sizes[table]:
                    self.overflow = f"switch {node} would need {needed:,} entries in {table}"
        return Outcome(phases_done=len(schema.WRITE_PHASES))

    def spawn(self, job: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        job.close()
        return super().spawn(asyncio.sleep(0))


def _entry_counts(config: SwitchConfig) -> dict[str, int]:
    """The entries in each of the tables that a repair can make grow."""
    groups = config.groups.values()
    return {
        schema.LABELS_TABLE: len(config.labels),
        schema.GROUPS_TABLE: len(groups),
        schema.PINNABLE_TABLE: len(config.pinnable),
        schema.PATHS_TABLE: sum(len(group.shares) for group in groups),
        schema.BINS_TABLE: sum(entries_of(group, schema.BINS_TABLE) for group in groups),
        schema.MASKS_TABLE: sum(entries_of(group, schema.MASKS_TABLE) for group in groups),
    }
