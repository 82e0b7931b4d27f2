"""What the routings that follow a plan have in common."""

import asyncio
import operator
from collections.abc import Mapping, Sequence

from splitway.algorithms.labels.fec import EgressFec
from splitway.algorithms.labels.paths import Lsp, lsp_from
from splitway.algorithms.planning.replanning import Replanner, loads_under
from splitway.algorithms.planning.routing import Router
from splitway.algorithms.planning.rule_traffic import Workload
from splitway.algorithms.plugins.guard import PluginError
from splitway.controller.core.fabric import Fabric
from splitway.controller.core.subjects import Component
from splitway.controller.forwarding.model import ForwardingModel
from splitway.controller.routing.label_routing import LabelRouting
from splitway.model.plan import Splits, max_utilisation
from splitway.model.settings.policy import PolicySettings
from splitway.model.site import Site

_TRICKLE = 1e-9  # Mbit/s between edges without a demand, so that their loss shows too
_ROUNDING = 1e-6
_LONGEST_ON_DETOURS = 0.5  # seconds, as traffic on a backup label is lost at a second failure


class _ShortestLsps(dict[str, Lsp]):
    """Each egress's LSP over the shortest paths without the `dead` links, found when needed."""

    def __init__(self, site: Site, dead: frozenset[int]) -> None:
        self.dead = dead
        self._site = site
        self._router = Router(site.network, site.network.weights, dead=dead)

    def __missing__(self, egress: str) -> Lsp:
        site = self._site
        shares = self._router.shares_toward(egress)
        return self.setdefault(egress, lsp_from(site.network, site.wiring.hosts_at, egress, shares))


class PlanFollowing(LabelRouting):
    """Label routing that follows a plan, and plans anew when links go or return.

    A new plan needs the traffic to be known, and takes time. Until it is ready, an egress whose
    LSP is broken takes the shortest paths, unless the switches' own detours deliver everything
    and load the busiest link no more. If the plan is then late, the LSP is mended. On a large
    network it always is, and stays so until the plan is ready.
    """

    def __init__(
        self, fabric: Fabric, settings: PolicySettings, usual_loads: Sequence[float] = ()
    ) -> None:
        super().__init__(fabric, settings, usual_loads)
        self._planned: Mapping[str, Lsp] = {}
        self._planned_without: frozenset[int] = frozenset()  # the links that the plan avoids
        self._shortest = _ShortestLsps(fabric.site, frozenset())
        self._judged_without: frozenset[int] | None = None
        self._stays_on_detours = False
        self._replans = True
        self._replanner = Replanner(fabric.site.network)
        self._planning_around: asyncio.Task[None] | None = None

    def wanted_lsps(self) -> Mapping[str, Lsp]:
        """Each egress's planned LSP if it is whole and serves every edge, or else the shortest."""
        excluded = self.fabric.excluded_links
        edges = self.fabric.site.wiring.hosts_at
        wanted = {egress: self._at_hand(egress, excluded) for egress in edges}
        if self._is_large:
            return wanted
        if excluded != self._judged_without:
            self._judged_without = excluded
            self._stays_on_detours = self._are_detours_as_good(wanted, excluded)
        if self._stays_on_detours:
            wanted |= self.installed_lsps()
        return wanted

    async def look_ahead(self) -> None:
        """Find the shortest paths that will be needed, an egress at a time."""
        excluded = self.fabric.excluded_links
        for egress in self.fabric.site.wiring.hosts_at:
            known = len(self._shortest)
            self._at_hand(egress, excluded)
            if len(self._shortest) != known:
                await asyncio.sleep(0)

    def _at_hand(self, egress: str, excluded: frozenset[int]) -> Lsp:
        """The best LSP that needs no new plan, over no excluded link."""
        site = self.fabric.site
        if excluded != self._shortest.dead:
            self._shortest = _ShortestLsps(site, excluded)
        candidates = [self._planned.get(egress)]
        if self._is_large and self._awaits_plan(excluded):
            candidates.append(self.allocator.lsp_for(EgressFec(egress)))
        for lsp in candidates:
            if lsp and excluded.isdisjoint(lsp.links):
                unserved = site.wiring.hosts_at.keys() - lsp.shares.keys() - {egress}
                if not unserved or unserved.isdisjoint(self._shortest[egress].shares):
                    return lsp
        return self._shortest[egress]

    def _awaits_plan(self, dead: frozenset[int]) -> bool:
        """Whether a plan without these links is to come."""
        return self._replans and dead != self._planned_without

    async def follow_topology(self) -> None:
        """Take the paths that are at hand, and start looking for the best."""
        await super().follow_topology()
        is_stale = self._planned_without != self.fabric.excluded_links
        if is_stale and (not self._planning_around or self._planning_around.done()):
            self._planning_around = self.fabric.spawn(self._plan_around())
        if self._stays_on_detours and self._planning_around:
            self.fabric.spawn(self._mend_if_late(self._planning_around))

    async def _mend_if_late(self, planning: asyncio.Task[None]) -> None:
        """Take traffic off the detours if the plan is slow to come. In virtual time none is."""
        deadline = self.fabric.clock() + _LONGEST_ON_DETOURS
        while self.fabric.clock() < deadline:
            await asyncio.wait([planning], timeout=deadline - self.fabric.clock())
            if planning.done():
                return
        async with self._one_move, self.fabric.lock:
            if self._stays_on_detours:
                await self._installer.mend()

    async def _plan_around(self) -> None:
        """Plan for the links that are left and move, and again if those have changed meanwhile."""
        while self.fabric.excluded_links != self._planned_without:
            async with self._between_moves():
                has_plan = await self._make_plan()
            if not has_plan:
                return
            await super().follow_topology()

    async def _make_plan(self) -> bool:
        """Plan until a plan is for the links that are left when it is ready, if any can be made."""
        while self.fabric.excluded_links != self._planned_without:
            dead = self.fabric.excluded_links
            workload = self.workload(dead) if self._replans else None
            if not workload:
                return False
            try:
                lsps = await asyncio.to_thread(self._optimum, workload, dead)
                self.fabric.report(Component.PLANNER, None)
            except PluginError as error:
                self.fabric.report(Component.PLANNER, f"{error}; the working paths stay")
                lsps = dict(self._planned)
            finally:
                if dead == self.fabric.excluded_links:
                    self._stays_on_detours = False
            if dead == self.fabric.excluded_links:
                self._planned = lsps
                self._planned_without = dead
        return True

    def _are_detours_as_good(self, other: Mapping[str, Lsp], dead: frozenset[int]) -> bool:
        """Whether to wait for a plan on the switches' detours, rather than on the `other` LSPs."""
        fabric = self.fabric
        site = fabric.site
        will_plan = fabric.detoured_links and self._awaits_plan(dead)
        workload = self.workload(dead) if will_plan else None
        if not workload:
            return False
        edges = site.wiring.hosts_at
        demands = {
            (src, dst): workload.demands.get((src, dst)) or _TRICKLE
            for dst in edges
            for src in edges.keys() & other[dst].shares
        }
        model = ForwardingModel(site, fabric.configs, dead, fabric.detoured_links)
        routed, lost = model.carry(demands)
        loads = list(map(operator.add, routed, workload.fixed_loads(site.network)))
        limit = self._mlu(other, workload, dead) * (1 + _ROUNDING)
        return not lost and max_utilisation(site.network, loads) <= limit

    def _lsps(self, router: Router) -> dict[str, Lsp]:
        network = self.fabric.site.network
        edges = self.fabric.site.wiring.hosts_at
        return {
            egress: lsp_from(network, edges, egress, router.shares_toward(egress))
            for egress in edges
        }

    def _lsps_under(self, splits: Splits, dead: frozenset[int]) -> dict[str, Lsp]:
        network = self.fabric.site.network
        return self._lsps(Router(network, network.weights, splits, dead))

    def _optimum(self, workload: Workload, dead: frozenset[int]) -> dict[str, Lsp]:
        """The best LSPs without the dead links. This is slow, and runs in a thread."""
        return self._lsps_under(self._replanner.respond(workload, dead).splits(), dead)

    def _mlu(self, lsps: Mapping[str, Lsp], workload: Workload, dead: frozenset[int]) -> float:
        """The maximum link utilisation once every flow follows these LSPs."""
        network = self.fabric.site.network
        splits = {egress: lsp.shares for egress, lsp in lsps.items()}
        router = Router(network, network.weights, splits, dead)
        return max_utilisation(network, loads_under(network, router, workload))
