"""Plans for a network with drained links, and whether what is left of it is enough.

In a plan, a drained link has a weight above that of any path, as when OSPF costs a link out,
and no split names it. So whatever follows the plan keeps off the link.
"""

import heapq
from collections.abc import Callable, Set
from dataclasses import replace

from splitway.algorithms.planning.exit_demands import after_edit
from splitway.algorithms.planning.replanning import Replanner, loads_under
from splitway.algorithms.planning.routing import Router
from splitway.algorithms.planning.rule_traffic import Workload, expected_workload
from splitway.model.choices import Method
from splitway.model.network import Demands, Network
from splitway.model.plan import Plan, max_utilisation, renumbered
from splitway.model.scenario import Scenario
from splitway.model.site import Site

_ROUNDING = 1e-6


def plan_without_drained(
    site: Site, workload: Workload, make: Callable[[Network, list[float]], Plan]
) -> Plan:
    """Have `make` plan for the links that are in use, given those and their fixed loads."""
    network = site.network
    avoided = site.detached.avoided
    fixed = workload.fixed_loads(network)
    if not avoided:
        return make(network, fixed)
    live, indices = network.without(avoided)
    plan = make(live, [fixed[link] for link in indices])
    weights = list(network.weights)
    loads = [0.0] * len(network.links)
    for position, link in enumerate(indices):
        weights[link] = plan.weights[position]
        loads[link] = plan.loads[position]
    worst = plan.worst_failure
    whole = replace(
        plan,
        network=network,
        weights=tuple(weights),
        splits=renumbered(plan.splits, indices),
        loads=tuple(loads),
        worst_failure=worst and replace(worst, links=tuple(indices[n] for n in worst.links)),
    )
    return _costed_out(whole, avoided)


def fitted_to_drains(plan: Plan, scenario: Scenario) -> Plan:
    """The plan, with new splits if it was made for other drains. Weights and SDN nodes stay."""
    avoided = scenario.site.detached.avoided
    if plan.drained.keys() == avoided:
        return plan
    network = plan.network
    weights = tuple(plan.drained.get(link, weight) for link, weight in enumerate(plan.weights))
    usual = Plan(network, plan.method, weights, plan.splits, plan.sdn_nodes, plan.loads, 0.0)
    workload = expected_workload(scenario)
    own = Replanner(network, usual).respond(workload, avoided)
    is_optimal = plan.method == Method.OPTIMAL
    best = own if is_optimal else Replanner(network).respond(workload, avoided)
    fitted = replace(
        usual,
        splits=own.splits(),
        loads=tuple(own.loads),
        lower_bound=min(best.mlu, own.mlu),
        under_rules=bool(workload.on_paths),
    )
    return _costed_out(fitted, avoided)


def overload_warning(scenario: Scenario, measured: Demands | None = None) -> str | None:
    """In words, the link that the drains overload most, if they overload any.

    That is under the `measured` demands, or else under the scenario's, unless those were drawn.
    """
    site = scenario.site
    if not site.drained or (measured is None and site.demands_are_drawn):
        return None
    if measured is not None:
        scenario = replace(scenario, site=replace(site, demands=measured))
    network = site.network
    loads = _loads(scenario, site.detached.avoided)
    after = max_utilisation(network, loads)
    if after <= 1 + _ROUNDING:
        return None
    plan = scenario.plan
    undrained = replace(site, drained=())
    demands = after_edit(scenario.site.demands, site, undrained)
    restored = replace(scenario, site=replace(undrained, demands=demands))
    restored = replace(restored, plan=plan and fitted_to_drains(plan, restored))
    before = max_utilisation(network, _loads(restored, frozenset()))
    if after <= before * (1 + _ROUNDING):
        return None
    link, _ = max(zip(network.links, loads, strict=True), key=lambda on: on[1] / on[0].capacity)
    whose = "scenario's" if measured is None else "measured"
    return (
        f"under the {whose} demands, the link from {link.src} to {link.dst} is offered"
        f" {after:.0%} of its capacity; with nothing drained, the busiest has {before:.0%}"
    )


def _loads(scenario: Scenario, avoided: frozenset[int]) -> list[float]:
    """The loads under the plan, or else the least that the scenario's routing can give."""
    network = scenario.site.network
    workload = expected_workload(scenario, avoided)
    plan = scenario.plan
    if plan:
        return loads_under(network, Router(network, plan.weights, plan.splits), workload)
    if scenario.policy.routing.kind == "reactive":
        return loads_under(network, Router(network, network.weights, dead=avoided), workload)
    return list(Replanner(network).respond(workload, avoided).loads)


def _costed_out(plan: Plan, links: Set[int]) -> Plan:
    """The plan with weights that no shortest path takes on some links, while it has a choice."""
    highest = sum(heapq.nlargest(len(plan.network.nodes), plan.weights))
    weights = (highest if link in links else weight for link, weight in enumerate(plan.weights))
    usual = {link: plan.weights[link] for link in sorted(links)}
    return replace(plan, weights=tuple(weights), drained=usual)
