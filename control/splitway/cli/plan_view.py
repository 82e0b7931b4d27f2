"""A plan, for people and for programs."""

from splitway.cli.output import print_table, say
from splitway.model.plan import Plan

_BUSIEST_LINKS_SHOWN = 8


def as_json(plan: Plan) -> dict[str, object]:
    """The object that `splitway plan --json` prints."""
    links = zip(plan.network.links, plan.weights, plan.loads, strict=True)
    return {
        "network": plan.network.name,
        "method": plan.method,
        "mlu": plan.mlu,
        "lower_bound": plan.lower_bound,
        "sdn_nodes": plan.sdn_nodes,
        "links": [
            {"src": link.src, "dst": link.dst, "capacity": link.capacity, "weight": w, "load": load}
            for link, w, load in links
        ],
        "splits": [
            {"node": node, "destination": destination, "shares": shares}
            for destination, by_node in plan.splits.items()
            for node, shares in by_node.items()
        ],
    }


def print_plan(plan: Plan) -> None:
    """Print the headline figures and the busiest links."""
    network = plan.network
    say(f"{network.name}: {len(network.nodes)} nodes, {len(network.links)} directed links")
    say(f"Maximum link utilisation with the {plan.method} plan: {plan.mlu:.1%}")
    say(f"No routing can get below {plan.lower_bound:.1%}.")
    loaded = zip(network.links, plan.loads, strict=True)
    busiest = sorted(loaded, key=lambda each: -round(each[1] / each[0].capacity, 6))
    print_table(
        ("Busiest links", "Load (Mbit/s)", "Utilisation"),
        (
            (f"{link.src} > {link.dst}", f"{load:,.1f}", f"{load / link.capacity:.1%}")
            for link, load in busiest[:_BUSIEST_LINKS_SHOWN]
        ),
    )
    say("--json lists every link and every split.")
