"""Takes a scenario through failures and matrices. The controller's own code decides each time."""

from collections import deque
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np

from splitway.algorithms.planning.adapting import adapted_splits
from splitway.algorithms.planning.replanning import (
    Replanner,
    Response,
    fallback_router,
    loads_under,
)
from splitway.algorithms.planning.routing import Router
from splitway.algorithms.planning.rule_traffic import Workload, expected_workload
from splitway.algorithms.planning.scenario_plans import expired_under
from splitway.algorithms.planning.ttl import expired_traffic
from splitway.controller.assessment.detours import Detours
from splitway.controller.assessment.partitions import partition_after
from splitway.controller.assessment.results import Assessment, Case, severity
from splitway.controller.core.link_states import links_out_of_use
from splitway.controller.factory import with_plan
from splitway.errors import InputError
from splitway.model.choices import FailureKind, Method
from splitway.model.failures import Failure, link_failures, node_failures
from splitway.model.matrices import DemandMatrix, DemandSeries
from splitway.model.network import Demands
from splitway.model.plan import Splits, max_utilisation
from splitway.model.progress import Progress, no_progress
from splitway.model.scenario import Scenario
from splitway.model.settings.routing import AdaptiveSettings, PlanSettings


def assess(
    scenario: Scenario,
    *,
    failures: Collection[FailureKind | str] | str | None = None,
    progress: Progress = no_progress,
) -> Assessment:
    """Assess each matrix of the scenario's series, and these kinds of failure under its mean.

    The kinds are "links", "nodes" and "groups". By default that is all of them, or with a series
    none. Raises InputError for a policy whose loads only a simulation can tell.
    """
    site = scenario.site
    if scenario.programs:
        cause = "only a simulation tells what a program of your own does; simulate it, or assess"
        raise InputError(site.network.name, f"{cause} Splitway's policies by name, such as ecmp")
    if failures is None:
        failures = () if site.series else tuple(FailureKind)
    named = [failures] if isinstance(failures, str) else failures
    kinds = dict.fromkeys(map(FailureKind.named, named))
    of_kind = {
        FailureKind.LINKS: link_failures(site),
        FailureKind.NODES: node_failures(site.network),
        FailureKind.GROUPS: scenario.failure_groups,
    }
    progress("Planning", 0)
    assessor = _Assessor(scenario)
    matrices = tuple(assessor.matrices(site.series, progress)) if site.series else ()
    listed = [(kind, failure) for kind in kinds for failure in of_kind[kind]]
    found = sorted(assessor.failures(listed, progress), key=severity)
    return Assessment(scenario, assessor.whole(), matrices, tuple(found))


class _Assessor:
    """Works out the cases of one scenario.

    Adaptive routing meets a failure with the optimal plan in place, as it does at rest.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._routing = scenario.policy.routing
        self._network = scenario.site.network
        self._drained = scenario.site.detached.avoided
        if isinstance(self._routing, AdaptiveSettings):
            policy = scenario.policy.model_copy(update={"routing": PlanSettings()})
            scenario = replace(scenario, policy=policy, site=replace(scenario.site, series=None))
        elif not isinstance(self._routing, PlanSettings):
            raise _only_simulated("routing", self._routing.kind)
        self._scenario = with_plan(scenario)
        assert self._scenario.plan
        plan = self._scenario.plan
        self._plan = plan
        splitter = scenario.policy.splitter.kind
        if splitter == "single" or (splitter == "direct" and plan.splits):
            raise _only_simulated("splitter", splitter)
        self._best = Replanner(self._network)
        self._own = self._best if plan.method == Method.OPTIMAL else Replanner(self._network, plan)
        self._is_hybrid = bool(plan.sdn_nodes) and not plan.uses_labels
        self._resplit = self._routing.resplit if self._routing.kind == "plan" else None

    def whole(self) -> Case:
        """The case with nothing broken."""
        workload = expected_workload(self._scenario)
        loads = self._loads(self._plan.splits, workload)
        case = self._case(
            "nothing broken", "whole", loads, loads, self._best.respond(workload, self._drained)
        )
        return self._with_expiry(case, self._plan.splits, workload)

    def failures(
        self, listed: Sequence[tuple[FailureKind, Failure]], progress: Progress
    ) -> Iterator[Case]:
        """A case for each failure, on the switches' detours and under the controller's new plan."""
        if not listed:
            return
        progress("Working out the switches' entries", 0)
        detours = Detours(self._scenario, expected_workload(self._scenario))
        demands = DemandMatrix.of(self._scenario.site.demands)
        for done, (kind, failure) in enumerate(listed):
            progress(f"Assessing {len(listed):,} failures", done / len(listed))
            dead = failure.dead_links(self._network)
            excluded = links_out_of_use(self._scenario.site, {}, dead).excluded
            workload = expected_workload(self._scenario, excluded)
            before = detours.carry(dead)
            best = self._best.respond(workload, excluded)
            after, expired = self._after_repair(workload, excluded, best)
            case = self._case(failure.name, kind.removesuffix("s"), before.loads, after, best)
            if case.stranded:
                partition = partition_after(failure, self._network, demands)
                case = replace(case, cut_off=partition.cut_off, cut_off_rate=partition.rate)
            yield replace(
                case,
                detour_lost=before.lost,
                dead_links=dead,
                expired=expired,
                detour_expired=before.expired,
            )

    def _after_repair(
        self, workload: Workload, dead: frozenset[int], best: Response
    ) -> tuple[Sequence[float], float]:
        """The loads, and the Mbit/s whose TTL runs out, once the controller has acted."""
        if self._is_hybrid and not self._resplit:
            router = fallback_router(self._plan, dead)
            loads = loads_under(self._network, router, workload)
            return loads, expired_traffic(self._network, router, workload)
        own = best if self._own is self._best else self._own.respond(workload, dead)
        return own.loads, own.expired()

    def matrices(self, series: DemandSeries, progress: Progress) -> Iterator[Case]:
        """A case for each matrix. Adaptive routing goes from one to the next; a plan stays."""
        routing = self._routing
        site = self._scenario.site
        history = routing.history if routing.kind == "adaptive" else 0
        earlier: deque[Demands] = deque(maxlen=history)
        splits = {} if routing.kind == "adaptive" else self._plan.splits
        for number, demands in enumerate(series):
            progress(f"Assessing {len(series):,} matrices", number / len(series))
            scenario = replace(self._scenario, site=replace(site, demands=demands))
            workload = expected_workload(scenario)
            before = self._loads(splits, workload)
            after = before
            present = max_utilisation(self._network, before)
            if routing.kind == "adaptive":
                adapted = adapted_splits(
                    self._network, routing, workload, earlier, present, self._drained
                )
                if adapted is not None:
                    splits = adapted
                after = self._loads(splits, workload)
                earlier.append(workload.demands)
            elif self._is_hybrid and self._resplit:
                response = self._own.respond(workload, self._drained)
                if self._resplit.is_worth_moving(present, response.mlu):
                    after = response.loads
            best = self._best.respond(workload, self._drained)
            case = self._case(f"matrix {number + 1}", "matrix", before, after, best)
            yield self._with_expiry(case, splits, workload)

    def _with_expiry(self, case: Case, splits: Splits, workload: Workload) -> Case:
        """Add the traffic whose TTL runs out to a case in which nothing is broken."""
        expired = expired_under(replace(self._plan, splits=splits), workload)
        lost = case.detour_lost + expired
        return replace(case, expired=expired, detour_expired=expired, detour_lost=lost)

    def _loads(self, splits: Splits, workload: Workload) -> Sequence[float]:
        router = Router(self._network, self._plan.weights, splits)
        return loads_under(self._network, router, workload)

    def _case(
        self, name: str, kind: str, before: Sequence[float], after: Sequence[float], best: Response
    ) -> Case:
        mlu = max_utilisation(self._network, after)
        return Case(
            name=name,
            kind=kind,
            detour_mlu=max_utilisation(self._network, before),
            mlu=mlu,
            optimum=min(best.mlu, mlu),
            stranded=best.stranded,
            detour_lost=best.stranded,
            detour_loads=np.array(before),
            loads=np.array(after),
        )


def _only_simulated(key: str, kind: str) -> InputError:
    cause = f"the loads under {kind} cannot be worked out in advance; use `splitway simulate`"
    return InputError(f"policy.{key}", cause)
