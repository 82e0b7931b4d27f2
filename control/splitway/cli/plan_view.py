"""What `splitway plan` prints for people."""

from splitway.algorithms.planning.summary import plan_findings, plan_title
from splitway.cli.output import complain, print_table, say
from splitway.model.choices import Method
from splitway.model.host_demands import host_link_loads
from splitway.model.plan import Plan
from splitway.model.site import Site
from splitway.model.ttl import HOST_TTL

_BUSIEST_LINKS_SHOWN = 8


def print_plan(plan: Plan) -> None:
    """Print the headline figures and the busiest links."""
    network = plan.network
    say(f"{network.name}: {len(network.nodes)} nodes, {len(network.links)} directed links")
    say(f"Maximum link utilisation with the {plan_title(plan)}: {plan.mlu:.1%}")
    for line in plan_findings(plan):
        say(line)
    if 0 < len(plan.sdn_nodes) < len(network.nodes):
        say(f"SDN nodes: {', '.join(plan.sdn_nodes)}")
    loaded = [(link, load) for link, load in zip(network.links, plan.loads, strict=True) if load]
    # Rounded, so that equally busy links keep the network's order.
    busiest = sorted(loaded, key=lambda pair: -round(pair[1] / pair[0].capacity, 6))
    print_table(
        ("Busiest links", "Offered (Mbit/s)", "Utilisation"),
        (
            (f"{link.src} > {link.dst}", f"{load:,.1f}", f"{load / link.capacity:.1%}")
            for link, load in busiest[:_BUSIEST_LINKS_SHOWN]
        ),
    )
    say("--json lists every link and every split.")


def warn_of_early_end(plan: Plan, method: str, was_interrupted: bool, had_time_limit: bool) -> None:
    """Say what a plan lacks whose `method` was stopped."""
    ending = "it was interrupted" if was_interrupted else "time ran out"
    if plan.method != method:
        complain("warning", f"{ending} before the planner {method} answered, so this is ECMP")
        return
    is_final = plan.is_by_plugin or method == Method.ECMP
    is_search = not plan.is_by_plugin and Method(method).searches
    remedy = "more time" if was_interrupted else "a longer --time-limit"
    if not (was_interrupted or had_time_limit):
        ending = "on so large a network, the planner stops after a fixed amount of work"
        remedy = "a long --time-limit"
    text = f"{ending}; {remedy} may give a better {'bound' if is_final else 'plan'}"
    complain("note" if is_search else "warning", text)


def note_busier_host_link(plan: Plan, site: Site) -> None:
    """Say so if a host's link is busier than any between switches, which are all a plan counts."""
    loads = host_link_loads(site.host_demands or site.demands, site.wiring)
    utilisations = {link: round(load / link.capacity, 3) for link, load in loads.items()}
    if utilisations and max(utilisations.values()) > round(plan.mlu, 3):
        link = max(utilisations, key=utilisations.__getitem__)
        busiest = f"{link.src} > {link.dst} is at {utilisations[link]:.1%} under any routing"
        complain("note", f"the figures leave out the hosts' links, of which {busiest}")


def warn_of_untried_failures() -> None:
    """Say that `--survive` was stopped before it had found the worst failure."""
    complain("warning", "not every failure was tried; `splitway assess` tries them all")


def warn_of_expiry(expired: float) -> None:
    """Say how much of the traffic a plan's paths are too long for."""
    cause = f"their paths are too long for a TTL of {HOST_TTL}"
    complain("warning", f"{expired:,.6g} Mbit/s would not arrive, as {cause}")
