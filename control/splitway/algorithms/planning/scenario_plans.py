"""What a plan does with all of a scenario's traffic, of which rules hold some to their paths."""

from splitway.algorithms.planning.budget import Budget
from splitway.algorithms.planning.replanning import Replanner
from splitway.algorithms.planning.routing import Router
from splitway.algorithms.planning.rule_traffic import Workload, expected_workload
from splitway.algorithms.planning.ttl import (
    expired_in_flows,
    expired_on_rule_paths,
    expired_traffic,
    is_large_enough_to_expire,
)
from splitway.model.network import cables_of
from splitway.model.plan import Plan, WorstFailure
from splitway.model.progress import Progress
from splitway.model.scenario import Scenario

_SMALL = 50_000  # up to this many demands times links, Python is done before Numba is loaded


def worst_failure_under_rules(
    scenario: Scenario, plan: Plan, budget: Budget, progress: Progress
) -> WorstFailure | None:
    """Try the failure of each cable, or return None if there is no time for all.

    `make_plan` cannot tell this, as the traffic of a rule whose path is cut joins the demands.
    """
    cables = cables_of(plan.network)
    best = Replanner(plan.network, budget=budget)
    own = best if plan.sdn_nodes else Replanner(plan.network, plan, budget)
    mlus: dict[tuple[int, ...], float] = {}
    optimum = 0.0
    stranding = 0
    for cable in cables:
        if not budget.left:
            return None
        progress(f"Trying {len(cables):,} failures", len(mlus) / len(cables))
        dead = scenario.site.detached_while(set(cable)).avoided.union(cable)
        workload = expected_workload(scenario, dead)
        try:
            ideal = best.respond(workload, dead)
            mlus[cable] = ideal.mlu if own is best else own.respond(workload, dead).mlu
        except TimeoutError:
            return None
        optimum = max(optimum, min(ideal.mlu, mlus[cable]))
        if ideal.stranded:
            stranding += 1
    worst = max(mlus, key=mlus.__getitem__)
    return WorstFailure(worst, mlus[worst], optimum, stranding)


def expired_under(plan: Plan, workload: Workload) -> float:
    """The Mbit/s whose TTL runs out on the plan's paths, or on those of the rules."""
    network = plan.network
    if not is_large_enough_to_expire(network):
        return 0.0
    if len(workload.demands) * len(network.links) <= _SMALL:
        return expired_traffic(network, Router(network, plan.weights, plan.splits), workload)

    from splitway.algorithms.planning.kernels.arrays import graph_of
    from splitway.algorithms.planning.splits import routing_of

    graph = graph_of(network, workload.demands)
    return expired_on_rule_paths(workload) + expired_in_flows(graph, routing_of(plan, graph).flow)
