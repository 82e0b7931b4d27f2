"""A plan's weights as OSPF costs, in one FRR configuration for each node."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from ipaddress import IPv4Address

from splitway.errors import InputError
from splitway.model.notes import Notes, some
from splitway.model.plan import max_utilisation
from splitway.model.scenario import Scenario
from splitway.model.site import Site
from splitway.model.wiring import cables, switch_names
from splitway.planning.planner import plan_as_set
from splitway.planning.routing import Router

_FIRST_CABLE = IPv4Address("172.16.0.0")  # each has a /30
_FIRST_ROUTER_ID = IPv4Address("172.31.0.1")
_HIGHEST_COST = 65535
_METHODS = (
    "the methods that it can run are ecmp and weights, or fixed and sote beside SDN nodes,"
    " as in `policy: {routing: {method: weights}}`"
)


def ospf_weights(scenario: Scenario, notes: Notes) -> Sequence[float]:
    """The weights of a scenario's plan. Raises if routers that run OSPF cannot carry it out."""
    site, policy = scenario.site, scenario.policy
    if policy.routing.kind != "plan":
        raise InputError("--frr", f"OSPF cannot run {policy.routing.kind} routing; {_METHODS}")
    if policy.rules:
        raise InputError("--frr", "OSPF has no rules, so it would ignore those of the policy")
    plan = plan_as_set(scenario)
    alone = max_utilisation(site.network, Router(site.network, plan.weights).loads(site.demands))
    figures = f"OSPF alone would load a link to {alone:.1%}, where the plan has {plan.mlu:.1%}"
    if plan.uses_labels and alone > plan.mlu * (1 + 1e-6):
        raise InputError("--frr", f"{figures}, since it cannot split unequally; {_METHODS}")
    if not plan.uses_labels and plan.splits:
        notes.add(f"{some(plan.sdn_nodes, 10)} must be Splitway's switches: {figures}")
    return plan.weights


def frr_files(site: Site, weights: Sequence[float]) -> dict[str, str]:
    """The files by name. Routers, interfaces and the hosts' subnets are named as in the lab."""
    network, names = site.network, switch_names(site.network)
    ports = zip(network.links, site.wiring.link_ports, strict=True)
    ends = [(link.src, out) for link, (out, _) in ports]
    costs = dict(zip(ends, _costs(weights, network.name), strict=True))
    interfaces: dict[str, dict[int, list[str]]] = {node: {} for node in network.nodes}
    for number, (link, out, into) in enumerate(cables(network, site.wiring)):
        sides = ((link.src, out, link.dst), (link.dst, into, link.src))
        for side, (node, port, far) in enumerate(sides, start=1):
            if (node, port) not in costs:
                raise InputError(network.name, f"OSPF needs a link back from {node} to {far}")
            interfaces[node][port] = [
                f"description to {_word(far)}",
                f"ip address {_FIRST_CABLE + 4 * number + side}/30",
                "ip ospf network point-to-point",
                f"ip ospf cost {costs[node, port]}",
            ]
    subnets = Counter(host.address.network for host in site.wiring.hosts)
    for host in site.wiring.hosts:
        if subnets[host.address.network] > 1 or host.gateway not in host.address.network:
            cause = f"a router needs {host.name} in a subnet of its own, with a gateway in it"
            raise InputError(network.name, cause)
        address = f"{host.gateway}/{host.address.network.prefixlen}"
        interfaces[host.node][host.port] = [f"ip address {address}", "ip ospf passive"]
    files = {}
    for number, (node, name) in enumerate(names.items()):
        lines = [f"! {_word(node)}", f"hostname {name}"]
        for port, settings in sorted(interfaces[node].items()):
            lines += [f"interface {name}-eth{port}", *(f" {each}" for each in settings)]
            lines += [" ip ospf area 0", "exit"]
        lines += ["router ospf", f" ospf router-id {_FIRST_ROUTER_ID + number}", "exit"]
        files[f"{name}.conf"] = "\n".join(lines) + "\n"
    return files


def _costs(weights: Sequence[float], source: str) -> list[int]:
    """Whole numbers in the same proportions, so that the same paths tie."""
    exact = [Fraction(weight).limit_denominator(_HIGHEST_COST) for weight in weights]
    factor = math.lcm(*(each.denominator for each in exact))
    costs = [int(each * factor) for each in exact]
    if not all(1 <= cost <= _HIGHEST_COST for cost in costs):
        cause = f"its weights do not fit OSPF's costs of 1 to {_HIGHEST_COST}; plan new ones"
        raise InputError(source, cause)
    return costs


def _word(name: str) -> str:
    """A node's name, with nothing in it that FRR could take for more than text."""
    return re.sub(r"[^\w.,+-]", "_", name, flags=re.ASCII)[:60]
