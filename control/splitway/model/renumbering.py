"""Fits an edited scenario to the network that is running, so that nothing in it changes identity.

A node keeps its switch's number, and with that its default endpoint and its hosts' addresses. A
cable keeps its ports. Only what is new gets the file's numbers, where those are free.
A number or a port that the file names is never replaced: it holds, or the edit is refused.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace

from splitway.errors import InputError
from splitway.model.address_sample import AddressSample, hosts_of
from splitway.model.default_wiring import default_host, default_host_port
from splitway.model.interfaces import Interface
from splitway.model.inventory import REASSIGN_HINT, Cable, Inventory, Port, inventory_of
from splitway.model.running_cables import (
    require_host_ports_free,
    require_ports_unmoved,
    running_cables,
)
from splitway.model.running_numbers import switch_numbers
from splitway.model.scenario import Scenario
from splitway.model.site import Site
from splitway.model.wiring import Host, PortOrigin, port_mac


def fit_to_inventory(scenario: Scenario, running: Inventory) -> tuple[Scenario, Inventory]:
    """The scenario with the running network's numbers and ports, and the inventory after it.

    Raises if it cannot be told which switch or which port the file means.
    """
    written = inventory_of(scenario.site)
    if not running.names:
        return scenario, written
    numbers = switch_numbers(scenario, written, running)
    names = {numbers[number]: name for number, name in written.names.items()}
    # The old cables of a number that now belongs to a new node say nothing about that one.
    reused = {
        number
        for number, name in running.names.items()
        if running.is_retired(number) and names.get(number, name) != name
    }
    known = [cable for cable in running.cables if reused.isdisjoint(cable.switches)]
    cables = running_cables(scenario.site, written, numbers, known)
    after = _next_inventory(running, names, cables, known)
    site = _renumbered_site(scenario.site, written, numbers, cables, after)
    if site.wiring.origin is PortOrigin.DEFAULT:
        _require_default_hosts_unmoved(site, known)
    if site.wiring.origin is PortOrigin.COUNTED:
        require_ports_unmoved(site, cables.values(), known, names)
    if site.wiring.origin is PortOrigin.AROUND_HOSTS:
        require_host_ports_free(site)
    plan = scenario.plan and replace(scenario.plan, network=site.network)
    return replace(scenario, site=site, plan=plan), after


def describe_renumbering(written: Site, running: Site) -> list[str]:
    """In words, each number and port of the running site that is not what its file would give."""
    numbers = running.network.switch_numbers
    found = [
        f"{node} is switch {numbers[node]}"
        for node, number in written.network.switch_numbers.items()
        if numbers[node] != number
    ]
    ports = zip(written.wiring.link_ports, running.wiring.link_ports, strict=True)
    for link, (in_file, in_use) in zip(running.network.links, ports, strict=True):
        if in_file[0] != in_use[0]:
            found.append(f"{link.src} reaches {link.dst} on port {in_use[0]}")
    for listed, host in zip(written.wiring.hosts, running.wiring.hosts, strict=True):
        if listed.port != host.port:
            found.append(f"{host.name} is on port {host.port} of {host.node}")
    return found


def _require_default_hosts_unmoved(site: Site, known: Collection[Cable]) -> None:
    """Raise if the ports that the links name would give a running switch's host another one."""
    cabled = {end for cable in known for end in cable.ends}
    running = {end.switch for cable in known if not cable.is_retired for end in cable.ends}
    for host in site.wiring.hosts:
        number = site.network.switch_numbers[host.node]
        before = default_host_port(number, cabled)
        if number in running and host.port != before:
            raise InputError(
                site.network.name,
                f"the links' ports would move it from port {before} of {host.node} to port"
                f" {host.port}; list the `hosts`, each with its `port`; {REASSIGN_HINT}",
                place=f"host {host.name}",
            )


def _renumbered_site(
    site: Site,
    written: Inventory,
    numbers: Mapping[int, int],
    cables: Mapping[Cable, Cable],
    after: Inventory,
) -> Site:
    in_file = site.network.switch_numbers
    names = {numbers[number]: name for number, name in written.names.items()}
    ports: dict[tuple[str, int], int] = {}
    for key, cable in cables.items():
        port_at = dict(cable.ends)
        for end in key.ends:
            ports[written.names[end.switch], end.port] = port_at[numbers[end.switch]]
    links = zip(site.network.links, site.wiring.link_ports, strict=True)
    link_ports = tuple((ports[link.src, out], ports[link.dst, into]) for link, (out, into) in links)
    cabled = {end for cable in after.cables for end in cable.ends}
    hosts = tuple(_renumbered_host(site, host, numbers, cabled) for host in site.wiring.hosts)
    cable_order = {
        cable.number: (names[cable.near.switch], cable.near.port) for cable in cables.values()
    }
    wiring = replace(site.wiring, link_ports=link_ports, hosts=hosts, cable_order=cable_order)
    wiring = replace(wiring, interfaces=_renumbered_interfaces(site, numbers))
    _require_distinct_prefixes(site, hosts)
    given_numbers = {node: numbers[number] for node, number in in_file.items()}
    return replace(
        site,
        network=replace(site.network, given_numbers=given_numbers),
        wiring=wiring,
        address_sample=site.address_sample and _sample_behind(site.address_sample, hosts),
    )


def _renumbered_host(
    site: Site, host: Host, numbers: Mapping[int, int], cabled: Collection[Port]
) -> Host:
    in_file = site.network.switch_numbers[host.node]
    if site.wiring.origin is PortOrigin.DEFAULT:
        number = numbers[in_file]
        own = default_host(number, host.node, default_host_port(number, cabled))
        return replace(own, prefixes=(*own.prefixes, *host.prefixes[len(own.prefixes) :]))
    if host.gateway_mac == port_mac(in_file, host.port):
        return replace(host, gateway_mac=port_mac(numbers[in_file], host.port))
    return host


def _renumbered_interfaces(site: Site, numbers: Mapping[int, int]) -> tuple[Interface, ...]:
    interfaces = []
    for interface in site.wiring.interfaces:
        in_file = site.network.switch_numbers[interface.node]
        is_default = interface.mac == port_mac(in_file, interface.port)
        mac = port_mac(numbers[in_file], interface.port) if is_default else interface.mac
        interfaces.append(replace(interface, mac=mac))
    return tuple(interfaces)


def _require_distinct_prefixes(site: Site, hosts: Collection[Host]) -> None:
    """Raise if a default host's subnet, which follows its number, is routed elsewhere too."""
    if site.wiring.origin is not PortOrigin.DEFAULT:
        return
    owners = {host.prefixes[0]: host.node for host in hosts}
    for host in hosts:
        for prefix in host.prefixes:
            other = owners.get(prefix, host.node)
            if other != host.node:
                cause = f"in the running network, {prefix} would lead to {host.node} and {other}"
                raise InputError(site.network.name, cause, place="prefixes")


def _sample_behind(sample: AddressSample, hosts: tuple[Host, ...]) -> AddressSample:
    owners = hosts_of(sample.addresses, hosts)
    kept = owners >= 0
    return AddressSample(sample.field, sample.addresses[kept], sample.sizes[kept], owners[kept])


def _next_inventory(
    running: Inventory,
    names: Mapping[int, str],
    cables: Mapping[Cable, Cable],
    known: Collection[Cable],
) -> Inventory:
    """The inventory after an edit.

    A cable that has left the file is retired, for as long as its ports and its number are free.
    """
    in_use = frozenset(cables.values())
    ports = {end for cable in in_use for end in cable.ends}
    taken = {cable.number for cable in in_use}
    retired = {
        replace(cable, is_retired=True)
        for cable in known
        if ports.isdisjoint(cable.ends)
        and cable.number not in taken
        and not cable.switches.isdisjoint(names)
    }
    remembered = {n: running.names[n] for cable in retired for n in cable.switches}
    after = Inventory({**remembered, **names}, in_use | retired, running.revision)
    return after if after == running else replace(after, revision=running.revision + 1)
