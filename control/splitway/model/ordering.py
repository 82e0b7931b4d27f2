"""Puts an edited scenario in the order of the running one, so that a reordered file moves nothing.

Equally good paths and plans are chosen by the order of the nodes, the links and the demands.
"""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import replace
from typing import TypeVar

from splitway.model.inventory import Port
from splitway.model.network import Network
from splitway.model.plan import Plan, renumbered
from splitway.model.scenario import Scenario
from splitway.model.site import Site
from splitway.model.wiring import cable_ends

Item = TypeVar("Item")


def link_ports(site: Site) -> list[Port]:
    """The port that each link leaves by, which identifies it from one scenario to the next."""
    numbers = site.network.switch_numbers
    ends = zip(site.network.links, site.wiring.link_ports, strict=True)
    return [Port(numbers[link.src], out) for link, (out, _) in ends]


def running_link_order(edited: Site, running: Site) -> list[int] | None:
    """For each running link, its index in an edited site with the running numbers and ports.

    It is None unless both have the same nodes and links. After any other edit the file's order
    holds, as it will for a controller that starts with that file.
    """
    indices = {port: index for index, port in enumerate(link_ports(edited))}
    ports = link_ports(running)
    has_same_nodes = edited.network.switch_numbers == running.network.switch_numbers
    if not has_same_nodes or indices.keys() != set(ports):
        return None
    return [indices[port] for port in ports]


def in_order_of(scenario: Scenario, running: Site, links: Sequence[int]) -> Scenario:
    """The scenario in a running site's order, given that of its links. No number or port changes.

    It is only for a controller, so it loses its events and its groups of failures.
    """
    site = scenario.site
    network = replace(
        site.network,
        nodes=running.network.nodes,
        links=tuple(site.network.links[index] for index in links),
        given_numbers={node: site.network.switch_numbers[node] for node in running.network.nodes},
    )
    old = site.wiring
    ends = cable_ends(site.network, old)
    wiring = replace(
        old,
        link_ports=tuple(old.link_ports[index] for index in links),
        cable_order={number: near for number, (near, _) in ends.items()},
        hosts=_sorted_like(old.hosts, running.wiring.hosts, lambda host: (host.node, host.port)),
        interfaces=_sorted_like(
            old.interfaces, running.wiring.interfaces, lambda own: (own.node, own.port)
        ),
        next_hops=_sorted_like(
            old.next_hops, running.wiring.next_hops, lambda hop: (hop.node, hop.address)
        ),
    )
    positions = sorted(range(len(links)), key=links.__getitem__)
    drained = tuple(
        replace(drain, links=frozenset(positions[link] for link in drain.links))
        for drain in site.drained
    )
    demands = site.demands
    if list(demands) != list(running.demands):
        demands = {pair: demands[pair] for pair in _sorted_like(demands, running.demands, tuple)}
    site = replace(site, network=network, wiring=wiring, drained=drained, demands=demands)
    plan = scenario.plan and _plan_on(network, scenario.plan, links, positions)
    return replace(scenario, site=site, plan=plan, events=(), failure_groups=())


def _plan_on(network: Network, plan: Plan, links: Sequence[int], positions: Sequence[int]) -> Plan:
    return replace(
        plan,
        network=network,
        weights=tuple(plan.weights[index] for index in links),
        loads=tuple(plan.loads[index] for index in links),
        splits=renumbered(plan.splits, positions),
        drained={positions[link]: weight for link, weight in plan.drained.items()},
        worst_failure=None,
    )


def _sorted_like(
    items: Iterable[Item], others: Iterable[Item], key: Callable[[Item], Hashable]
) -> tuple[Item, ...]:
    """The items in the order of the `others`, if they have the same keys, or else as they are."""
    listed = tuple(items)
    ranks = {name: rank for rank, name in enumerate(dict.fromkeys(map(key, others)))}
    if ranks.keys() != set(map(key, listed)):
        return listed
    return tuple(sorted(listed, key=lambda item: ranks[key(item)]))
