"""A plan as JSON. The file also holds its network and demands, so that it can be run as it is."""

import json
import math
from pathlib import Path

from splitway.formats.exports.files import write_file
from splitway.formats.exports.hosts import listed_host_keys
from splitway.model.plan import PLAN_FORMAT, PLAN_VERSION, Plan
from splitway.model.site import Site
from splitway.model.wiring import PortOrigin


def plan_as_json(plan: Plan) -> dict[str, object]:
    """The object that `splitway plan --json` prints."""
    figures = {
        "series": plan.series,
        "held_out": plan.held_out,
        "worst_failure": plan.worst_failure,
    }
    return {
        "network": plan.network.name,
        "method": plan.method,
        "mlu": plan.mlu,
        "lower_bound": plan.lower_bound,
        "gap": plan.gap if math.isfinite(plan.gap) else None,
        **({"under_rules": True} if plan.under_rules else {}),
        **({"drained": plan.drained} if plan.drained else {}),
        "timed_out": plan.timed_out,
        **{key: vars(value) for key, value in figures.items() if value},
        "sdn_nodes": plan.sdn_nodes,
        "links": _links_as_json(plan),
        "splits": [
            {"node": node, "destination": destination, "shares": shares}
            for destination, by_node in plan.splits.items()
            for node, shares in by_node.items()
        ],
    }


def save_plan(plan: Plan, site: Site, path: str | Path) -> None:
    """Write a plan, with the site that it was made for, to a `.json` file."""
    content = {
        "format": PLAN_FORMAT,
        "version": PLAN_VERSION,
        **plan_as_json(plan),
        "nodes": plan.network.nodes,
        "positions": plan.network.positions,
        "edges": list(site.wiring.hosts_at),
        "demands": [[*pair, rate] for pair, rate in site.demands.items()],
    }
    if site.named_numbers:
        content["switch_numbers"] = dict(site.network.switch_numbers)
    if site.named_ports:
        links = zip(_links_as_json(plan), site.wiring.link_ports, strict=True)
        content["links"] = [
            link | {"from_port": out, "to_port": into} for link, (out, into) in links
        ]
    if site.wiring.origin is PortOrigin.AROUND_HOSTS:
        content |= listed_host_keys(site.wiring, site.network.numbers)
        content["host_demands"] = [[*pair, rate] for pair, rate in site.host_demands.items()]
    write_file(Path(path), json.dumps(content, allow_nan=False) + "\n")


def _links_as_json(plan: Plan) -> list[dict[str, object]]:
    links = zip(plan.network.links, plan.weights, plan.loads, strict=True)
    return [vars(link) | {"weight": weight, "load": load} for link, weight, load in links]
