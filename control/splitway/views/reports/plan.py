"""The page for `splitway plan`."""

from splitway.algorithms.planning.routing import Router
from splitway.algorithms.planning.summary import plan_findings, plan_title
from splitway.model.plan import Plan, max_utilisation
from splitway.model.site import Site
from splitway.views.drawing.page import key_figures, notes, page, section
from splitway.views.reports.loads import load_sections


def plan_report(site: Site, plan: Plan) -> str:
    """A plan beside ECMP on the network's own weights."""
    network = site.network
    before = Router(network, network.weights).loads(site.demands)
    ecmp = "ECMP, without the rules" if plan.under_rules else "ECMP"
    bound = "lower bound under the rules" if plan.under_rules else "lower bound"
    figures = {
        f"offered to the busiest link with {ecmp}": f"{max_utilisation(network, before):.1%}",
        f"with the {plan_title(plan)}": f"{plan.mlu:.1%}",
        bound: f"{plan.lower_bound:.1%}",
        f"of {len(network.nodes)} nodes are SDN nodes": str(len(plan.sdn_nodes)),
    }
    is_hybrid = 0 < len(plan.sdn_nodes) < len(network.nodes)
    loads = {f"Before, offered with {ecmp}": before, "After, offered": plan.loads}
    return page(
        f"A plan for {network.name}",
        key_figures(figures),
        notes(plan_findings(plan)),
        *load_sections(network, loads),
        section("SDN nodes", notes([", ".join(plan.sdn_nodes)] if is_hybrid else [])),
        section("Assumptions", notes(site.assumptions)),
    )
