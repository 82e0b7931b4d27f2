"""A plan as JSON. The file also holds its network and demands, so that it can be run as it is."""

import json
import math
from pathlib import Path

from splitway.formats.exports.files import write_file
from splitway.model.interfaces import Interface, NextHop
from splitway.model.plan import PLAN_FORMAT, PLAN_VERSION, Plan
from splitway.model.site import Site
from splitway.model.wiring import Host, PortOrigin, mac_text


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
        listed = (host for host in site.wiring.hosts if not host.is_stand_in)
        content["hosts"] = {host.name: _host_as_json(host) for host in listed}
        content["host_demands"] = [[*pair, rate] for pair, rate in site.host_demands.items()]
    if site.wiring.interfaces:
        content["interfaces"] = list(map(_interface_as_json, site.wiring.interfaces))
        content["routes"] = list(map(_route_as_json, site.wiring.next_hops))
    write_file(Path(path), json.dumps(content, allow_nan=False) + "\n")


def _links_as_json(plan: Plan) -> list[dict[str, object]]:
    links = zip(plan.network.links, plan.weights, plan.loads, strict=True)
    return [vars(link) | {"weight": weight, "load": load} for link, weight, load in links]


def _host_as_json(host: Host) -> dict[str, object]:
    """A host as a scenario's `hosts` would give it."""
    return {
        "at": host.node,
        "capacity": host.capacity,
        "delay": host.delay,
        "port": host.port,
        "address": str(host.address),
        "mac": None if host.is_resolved else mac_text(host.mac),
    }


def _interface_as_json(interface: Interface) -> dict[str, object]:
    return {
        "at": interface.node,
        "port": interface.port,
        "addresses": list(map(str, interface.addresses)),
        "mac": mac_text(interface.mac),
    }


def _route_as_json(next_hop: NextHop) -> dict[str, object]:
    return {
        "at": next_hop.node,
        "via": str(next_hop.address),
        "prefix": list(map(str, next_hop.prefixes)),
    }
