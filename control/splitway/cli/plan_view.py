"""A plan, for people."""

from splitway.cli.output import print_table, say
from splitway.model.choices import Method
from splitway.model.plan import Plan

_BUSIEST_LINKS_SHOWN = 8


def print_plan(plan: Plan) -> None:
    """Print the headline figures and the busiest links."""
    network = plan.network
    say(f"{network.name}: {len(network.nodes)} nodes, {len(network.links)} directed links")
    is_unfinished = plan.timed_out and plan.method == Method.OPTIMAL
    name = "best plan found in time" if is_unfinished else f"{plan.method} plan"
    say(f"Maximum link utilisation with the {name}: {plan.mlu:.1%}")
    say(f"No routing can get below {plan.lower_bound:.1%}, so the gap is {plan.gap:.2%}.")
    if held := plan.held_out:
        say("Those figures are for the mean of the series.")
        say(
            f"Planned without its last quarter, and tried on {held.matrices} of those matrices, it"
            f" is {held.mean:.3f} times their optimum on average, and {held.worst:.3f} at worst."
        )
    if worst := plan.worst_failure:
        link = network.links[worst.links[0]]
        say(
            f"After the worst failure, of link {link.src} - {link.dst}, it is {worst.mlu:.1%}."
            f" No routing can keep every failure below {worst.optimum:.1%}."
        )
    if 0 < len(plan.sdn_nodes) < len(network.nodes):
        say(f"SDN nodes: {', '.join(plan.sdn_nodes)}")
    loaded = (each for each in zip(network.links, plan.loads, strict=True) if each[1])
    busiest = sorted(loaded, key=lambda each: -round(each[1] / each[0].capacity, 6))
    print_table(
        ("Busiest links", "Load (Mbit/s)", "Utilisation"),
        (
            (f"{link.src} > {link.dst}", f"{load:,.1f}", f"{load / link.capacity:.1%}")
            for link, load in busiest[:_BUSIEST_LINKS_SHOWN]
        ),
    )
    say("--json lists every link and every split.")
