"""A plan's weights as OSPF costs, in one FRR configuration for each node."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from fractions import Fraction
from ipaddress import IPv4Address, IPv4Interface, IPv4Network

from splitway.algorithms.planning.planner import configured_plan
from splitway.algorithms.planning.routing import Router
from splitway.errors import InputError
from splitway.model.addressing import TWIN_PORT_OFFSET, cable_addresses, switch_addresses
from splitway.model.plan import max_utilisation
from splitway.model.scenario import Scenario
from splitway.model.site import Site
from splitway.model.wiring import LAST_PORT, cables, switch_names
from splitway.notes import Notes, some

_HIGHEST_COST = 65535
_QUICK_LINK = (
    "ip ospf hello-interval 1",
    "ip ospf dead-interval 4",
    "ip ospf retransmit-interval 1",
)
_QUICK_ROUTER = (
    " timers throttle spf 20 50 500",
    " timers throttle lsa all 100",
    " timers lsa min-arrival 0",
)
_METHODS = (
    "the methods that it can run are ecmp and weights, or fixed and sote beside SDN nodes,"
    " as in `policy: {routing: {method: weights}}`"
)

_Route = tuple[IPv4Network, IPv4Address]


def ospf_weights(scenario: Scenario, notes: Notes, option: str = "--frr") -> Sequence[float]:
    """The weights of a scenario's plan. Raises if routers that run OSPF cannot carry it out."""
    site = scenario.site
    policy = scenario.policy
    if policy.routing.kind != "plan":
        raise InputError(option, f"OSPF cannot run {policy.routing.kind} routing; {_METHODS}")
    if policy.rules:
        raise InputError(option, "OSPF has no rules, so it would ignore those of the policy")
    plan = configured_plan(scenario)
    alone = max_utilisation(site.network, Router(site.network, plan.weights).loads(site.demands))
    figures = f"OSPF alone would load a link to {alone:.1%}, where the plan has {plan.mlu:.1%}"
    if plan.uses_labels and alone > plan.mlu * (1 + 1e-6):
        raise InputError(option, f"{figures}, since it cannot split unequally; {_METHODS}")
    if not plan.uses_labels and plan.splits:
        notes.add(f"{some(plan.sdn_nodes, 10)} must be Splitway's switches: {figures}")
    return plan.weights


def sdn_nodes_beside_frr(scenario: Scenario) -> tuple[str, ...]:
    """The nodes that are switches while FRR runs the others. Raises if OSPF cannot run the plan."""
    _require_configurable(scenario.site, ospf_weights(scenario, Notes(), "--legacy"))
    if scenario.policy.punts:
        raise InputError("--legacy", "routers send nothing to a controller, as the policy would")
    plan = configured_plan(scenario)
    sdn_nodes = () if plan.uses_labels else plan.sdn_nodes
    _require_free_twins(scenario.site, sdn_nodes)
    return sdn_nodes


def _require_free_twins(site: Site, sdn_nodes: Sequence[str]) -> None:
    """Raise unless each of their links' ports has a twin, to lead to the node's daemon."""
    host_ports = {(host.node, host.port) for host in site.wiring.hosts}
    for node, port in site.link_at:
        twin = port + TWIN_PORT_OFFSET
        if node in sdn_nodes and (twin > LAST_PORT or (node, twin) in host_ports):
            lack = f"ports end at {LAST_PORT}" if twin > LAST_PORT else "that leads to hosts"
            cause = f"beside OSPF, the link on port {port} also needs port {twin}, but {lack}"
            raise InputError(f"switch {node}", cause)


def frr_files(site: Site, weights: Sequence[float], is_quick: bool = False) -> dict[str, str]:
    """The files by name. Routers, interfaces and the hosts' subnets are named as in the lab.

    With `is_quick`, a dead link is found in four seconds, and not in OSPF's usual forty.
    """
    router_ids = switch_addresses(site)
    interfaces = _interfaces(site, weights, is_quick)
    files = {}
    for node, name in switch_names(site.network).items():
        lines = [f"! {_word(node)}", f"hostname {name}"]
        for port, settings in sorted(interfaces[node].items()):
            lines += _interface_section(f"{name}-eth{port}", settings)
        lines += _interface_section("lo", [f"ip address {router_ids[node]}/32"])
        lines += _routing_section(_static_routes(site, node), router_ids[node], is_quick)
        files[f"{name}.conf"] = "\n".join(lines) + "\n"
    return files


def _require_configurable(site: Site, weights: Sequence[float]) -> None:
    """Raise if the links, the weights or the hosts' subnets do not fit OSPF."""
    _interfaces(site, weights, is_quick=False)


def _interfaces(
    site: Site, weights: Sequence[float], is_quick: bool
) -> dict[str, dict[int, list[str]]]:
    """The settings of each interface, by node and port."""
    addresses = cable_addresses(site)
    _require_cable_addresses_free(site, addresses.values())
    network = site.network
    ports = zip(network.links, site.wiring.link_ports, strict=True)
    ends = [(link.src, out) for link, (out, _) in ports]
    costs = dict(zip(ends, _costs(weights, network.name), strict=True))
    interfaces: dict[str, dict[int, list[str]]] = {node: {} for node in network.nodes}
    for link, out, into in cables(network, site.wiring):
        for node, port, far in ((link.src, out, link.dst), (link.dst, into, link.src)):
            if (node, port) not in costs:
                raise InputError(network.name, f"OSPF needs a link back from {node} to {far}")
            interfaces[node][port] = [
                f"description to {_word(far)}",
                f"ip address {addresses[node, port]}",
                "ip ospf network point-to-point",
                f"ip ospf cost {costs[node, port]}",
                *(_QUICK_LINK if is_quick else ()),
            ]
    for interface in site.wiring.interfaces:
        # A route's cost includes that of its next hop's subnet. So the nearest exit is the same
        # for routers and switches only if every subnet costs alike.
        own = [f"ip address {address}" for address in interface.addresses]
        interfaces[interface.node][interface.port] = [*own, "ip ospf passive", "ip ospf cost 1"]
    subnets = Counter(host.address.network for host in site.wiring.direct_hosts)
    for host in site.wiring.direct_hosts:
        if subnets[host.address.network] > 1 or host.gateway not in host.address.network:
            cause = f"a router needs {host.name} in a subnet of its own, with a gateway in it"
            raise InputError(network.name, cause)
        address = f"{host.gateway}/{host.address.network.prefixlen}"
        interfaces[host.node][host.port] = [f"ip address {address}", "ip ospf passive"]
    return interfaces


def _require_cable_addresses_free(site: Site, addresses: Iterable[IPv4Interface]) -> None:
    cables_subnets = {address.network for address in addresses}
    for interface in site.wiring.interfaces:
        for subnet in interface.subnets:
            clash = min(filter(subnet.overlaps, cables_subnets), default=None)
            if clash:
                where = f"{subnet}, at port {interface.port} of {interface.node}"
                cause = f"{where}, overlaps {clash}, which OSPF needs for a cable"
                raise InputError(site.network.name, cause, place="interfaces")


def _interface_section(name: str, settings: Sequence[str]) -> list[str]:
    return [f"interface {name}", *(f" {line}" for line in settings), " ip ospf area 0", "exit"]


def _static_routes(site: Site, node: str) -> list[_Route]:
    """The prefixes behind a router's hosts and next hops."""
    wiring = site.wiring
    routes = [
        (prefix, host.address.ip)
        for host in wiring.direct_hosts
        if host.node == node
        for prefix in host.prefixes
        if not prefix.subnet_of(host.address.network)
    ]
    for next_hop in wiring.next_hops:
        if next_hop.node == node:
            routes += ((prefix, next_hop.address) for prefix in next_hop.prefixes)
    return routes


def _routing_section(routes: Sequence[_Route], router_id: IPv4Address, is_quick: bool) -> list[str]:
    """Some static routes, and the OSPF that announces them."""
    static = [f"ip route {prefix} {via}" for prefix, via in routes]
    lines = [*static, "router ospf", f" ospf router-id {router_id}"]
    if static:
        lines.append(" redistribute static")
    if any(prefix.prefixlen == 0 for prefix, _ in routes):
        lines.append(" default-information originate")  # `redistribute` leaves that route out
    if is_quick:
        lines += _QUICK_ROUTER
    return [*lines, "exit"]


def _costs(weights: Sequence[float], source: str) -> list[int]:
    """Whole numbers in the same proportions, so that the same paths tie."""
    exact = [Fraction(weight).limit_denominator(_HIGHEST_COST) for weight in weights]
    factor = math.lcm(*(weight.denominator for weight in exact))
    costs = [int(weight * factor) for weight in exact]
    if not all(1 <= cost <= _HIGHEST_COST for cost in costs):
        cause = f"its weights do not fit OSPF's costs of 1 to {_HIGHEST_COST}; plan new ones"
        raise InputError(source, cause)
    return costs


def _word(name: str) -> str:
    """A node's name, with nothing in it that FRR could take for more than text."""
    return re.sub(r"[^\w.,+-]", "_", name, flags=re.ASCII)[:60]
