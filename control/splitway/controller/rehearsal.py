"""Takes the controller through every single failure, with no switch, and checks each repair."""

import asyncio
import itertools
import time
from collections.abc import Callable, Collection, Coroutine, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from splitway.controller.core.fabric import Fabric
from splitway.controller.core.group_writer import entries_of
from splitway.controller.core.outlook import Outlook
from splitway.controller.factory import initial_configs, make_agents
from splitway.controller.routing.reactive import ReactiveRouting
from splitway.model.failures import Failure, link_failures, node_failures
from splitway.model.forwarding import ANYWHERE, FiveTuple, Hop, SwitchConfig, Target, Verdict
from splitway.model.progress import Progress
from splitway.model.scenario import Scenario
from splitway.model.wiring import Host
from splitway.pipeline import schema
from splitway.planning.routing import Router
from splitway.runtime.reconciler import Outcome


@dataclass(frozen=True)
class Repair:
    """`fault` says what went wrong, if anything. `is_coarser` means that a group had to shrink.

    `pairs_affected` have traffic over what has failed, and another path. Of those,
    `pairs_unprotected` lose packets until the controller has acted.
    """

    failure: str
    fault: str | None
    pairs_cut_off: int
    is_coarser: bool
    pairs_affected: int
    pairs_unprotected: int


def single_failures(scenario: Scenario) -> list[Failure]:
    """Those that carry the most of the demands come first."""
    site, network = scenario.site, scenario.site.network
    loads = (
        scenario.plan.loads
        if scenario.plan
        else Router(network, network.weights).loads(site.demands)
    )

    def load_of(failure: Failure) -> float:
        leaving = (link for node in failure.nodes for link in network.links_from[node])
        return sum(loads[link] for link in (*failure.links, *leaving))

    return sorted([*link_failures(site), *node_failures(network)], key=load_of, reverse=True)


def rehearse(
    scenario: Scenario, failures: Sequence[Failure], seconds: float, progress: Progress
) -> list[Repair]:
    """The repair of each failure in turn, for as many as there is time."""
    start, deadline, repairs = initial_configs(scenario), time.monotonic() + seconds, list[Repair]()
    for failure in itertools.takewhile(lambda _: time.monotonic() < deadline, failures):
        progress(f"Rehearsing {len(failures)} failures", len(repairs) / len(failures))
        repairs.append(asyncio.run(_repair(scenario, start, failure)))
    return repairs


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


async def _repair(
    scenario: Scenario, start: Mapping[str, SwitchConfig], failure: Failure
) -> Repair:
    site = scenario.site
    fabric = _PaperFabric(site, transports={}, clock=lambda: 0.0)
    fabric.on_log = lambda *_: None
    fabric.adopted = dict(start)
    routing, *_ = make_agents(fabric, scenario)
    fabric.silent_links, fabric.down = set(failure.links), set(failure.nodes)
    await routing.follow_topology()
    router = Router(site.network, site.network.weights, dead=fabric.dead_links)
    edges, fault, cut_off = site.wiring.hosts_at.keys() - fabric.down, fabric.overflow, 0
    settings, pairs = scenario.policy.routing, dict[tuple[str, str], float]()
    for egress in sorted(edges):
        # Under a placement, whatever has no rule goes by way of the controller.
        goal = settings.controller if settings.kind == "placement" else egress
        connected = edges & router.distances_to(goal).keys()
        cut_off += len(edges - connected - {egress})
        pairs |= {(ingress, egress): 1.0 for ingress in connected}
        check = _DeliveryCheck(fabric, site.wiring.hosts_at[egress][0], goal)
        if isinstance(routing, ReactiveRouting):
            check.decide = routing.decide
        for ingress in sorted(connected):
            if not fault and not check.arrives(ingress, 0):
                fault = f"traffic from {ingress} to {egress} is not delivered"
    affected = Outlook(site, start, fabric.dead_links, noticed=set()).carry(pairs).lost
    lost = Outlook(site, start, fabric.dead_links).carry(affected).lost
    return Repair(failure.name, fault, cut_off, bool(fabric.shortages), len(affected), len(lost))


class _DeliveryCheck:
    """Follows the routes to a host over every hop of every group."""

    def __init__(self, fabric: Fabric, host: Host, goal: str) -> None:
        self.decide: Callable[[str, FiveTuple], Target] | None = None
        self._fabric = fabric
        self._host = host
        self._goal = goal
        self._dead = fabric.dead_links
        self._known: dict[tuple[str, int], bool] = {}

    def arrives(self, node: str, label: int) -> bool:
        """Whether every packet that reaches a node with a label gets to the goal, with no loop."""
        if (node, label) not in self._known:
            self._known[node, label] = False
            hops = self._hops(node, label)
            is_plain = not label or self._fabric.configs[node].labels.get(label) is Verdict.POP
            self._known[node, label] = (node == self._goal and is_plain) or (
                bool(hops) and all(self._leads_there(node, hop) for hop in hops)
            )
        return self._known[node, label]

    def _leads_there(self, node: str, hop: Hop) -> bool:
        site = self._fabric.site
        link = site.link_at.get((node, hop.next_hop))
        if link is None or link in self._dead:
            return False
        return self.arrives(site.network.links[link].dst, hop.label)

    def _hops(self, node: str, label: int) -> Collection[Hop]:
        config, prefix = self._fabric.configs[node], self._host.prefixes[0]
        if self.decide:
            target = self.decide(node, FiveTuple(0, int(prefix.network_address), 0, 0, 0))
        elif label:
            target = config.labels.get(label, Verdict.DROP)
        else:
            target = config.routes.get(prefix) or config.routes.get(ANYWHERE, Verdict.DROP)
        if isinstance(target, Hop):
            return [target]
        group = config.groups.get(target) if isinstance(target, int) else None
        return group.hops if group else ()
