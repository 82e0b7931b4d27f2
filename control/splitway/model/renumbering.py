"""Fits an edited scenario to the network that is running, so that nothing in it changes identity.

A node keeps its switch's number, and with that its default endpoint and its hosts' addresses. A
cable keeps its ports. Only what is new gets the file's numbers, where those are free.
"""

import itertools
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from dataclasses import replace
from ipaddress import IPv4Network

from splitway.errors import InputError, switches_in_words
from splitway.model.address_sample import AddressSample, hosts_of
from splitway.model.inventory import Cable, Inventory, Port, inventory_of
from splitway.model.scenario import Scenario
from splitway.model.site import Site
from splitway.model.wiring import (
    FIRST_LINK_PORT,
    Host,
    PortOrigin,
    cable_ends,
    default_host,
    port_mac,
)

REASSIGN_HINT = "to program the switches as the file stands, start the controller with --reassign"

_Neighbours = Mapping[int, list[int]]


def fit_to_inventory(scenario: Scenario, running: Inventory) -> tuple[Scenario, Inventory]:
    """The scenario with the running network's numbers and ports, and the inventory after it.

    Raises if it cannot be told which switch or which port the file means.
    """
    written = inventory_of(scenario.site)
    if not running.names:
        return scenario, written
    numbers = _switch_numbers(scenario, written, running)
    names = {numbers[number]: name for number, name in written.names.items()}
    # The old cables of a number that now belongs to a new node say nothing about that one.
    reused = {
        number
        for number, name in running.names.items()
        if running.is_retired(number) and names.get(number, name) != name
    }
    known = [cable for cable in running.cables if reused.isdisjoint(cable.switches)]
    cables = _cables(scenario.site, written, numbers, known)
    site = _renumbered_site(scenario.site, written, numbers, cables)
    if site.wiring.origin is PortOrigin.COUNTED:
        _require_ports_unmoved(site, cables.values(), known, names)
    if site.wiring.origin is PortOrigin.AROUND_HOSTS:
        _require_host_ports_free(site)
    plan = scenario.plan and replace(scenario.plan, network=site.network)
    return replace(scenario, site=site, plan=plan), _next_inventory(running, names, cables, known)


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
    return found


def _switch_numbers(scenario: Scenario, written: Inventory, running: Inventory) -> dict[int, int]:
    """For each node's number in the file, the number of its switch in the running network."""
    by_name = {name: number for number, name in running.names.items()}
    numbers = {n: by_name[name] for n, name in written.names.items() if name in by_name}
    left = running.names.keys() - numbers.values()
    gone = {number for number in left if not running.is_retired(number)}
    numbers |= _renamed(written, running, numbers, gone)
    gone -= set(numbers.values())
    added = sorted(written.names.keys() - numbers.keys())
    unplaced = [written.names[n] for n in added if written.names[n] not in scenario.switches]
    if gone and unplaced:
        missing = switches_in_words([running.names[number] for number in sorted(gone)])
        raise InputError(
            scenario.site.network.name,
            f"it lacks the running {missing}, and has {switches_in_words(unplaced)} with other"
            " links, so it is unclear which is which; rename a node in one edit and change its"
            f" links in the next, or give a new switch's address under `switches`; {REASSIGN_HINT}",
        )
    taken = set(numbers.values()) | gone
    numbers |= {number: number for number in added if number not in taken}
    spare = itertools.count(max(*running.names, *numbers.values()) + 1)
    return numbers | {number: next(spare) for number in added if number in taken}


def _renamed(
    written: Inventory, running: Inventory, kept: Mapping[int, int], gone: Collection[int]
) -> dict[int, int]:
    """Pair each new name with the one node that has gone and had just the same neighbours.

    Among several such nodes, only one in the same place of the file's order will do.
    """
    # A node's surroundings are its neighbours' numbers, with 0 for those that are in doubt too.
    before = _neighbours(running)
    after = _neighbours(written)
    staying = set(kept.values())
    candidates: dict[tuple[int, ...], list[int]] = defaultdict(list)
    for old in gone:
        surroundings = tuple(sorted(n if n in staying else 0 for n in before[old]))
        candidates[surroundings].append(old)
    rivals: dict[tuple[int, ...], list[int]] = defaultdict(list)
    for new in written.names.keys() - kept.keys():
        surroundings = tuple(sorted(kept.get(n, 0) for n in after[new]))
        rivals[surroundings].append(new)
    pairs = {}
    for surroundings, group in rivals.items():
        if len(group) == len(candidates[surroundings]) == 1:
            pairs[group[0]] = candidates[surroundings][0]
        else:
            pairs |= {new: new for new in group if new in candidates[surroundings]}
    numbers = {**kept, **pairs}
    return {
        new: old
        for new, old in pairs.items()
        if Counter(numbers.get(n) for n in after[new]) == Counter(before[old])
    }


def _neighbours(inventory: Inventory) -> _Neighbours:
    return {
        number: [n for cable in cables if not cable.is_retired for n in cable.switches - {number}]
        for number, cables in inventory.cables_at.items()
    }


def _cables(
    site: Site, written: Inventory, numbers: Mapping[int, int], known: Collection[Cable]
) -> dict[Cable, Cable]:
    """For each cable as the file has it, the one in the network."""
    wanted = {
        cable: replace(
            cable,
            near=Port(numbers[cable.near.switch], cable.near.port),
            far=Port(numbers[cable.far.switch], cable.far.port),
        )
        for cable in sorted(written.cables, key=lambda cable: cable.number)
    }
    is_free_to_move = site.wiring.origin in (PortOrigin.DEFAULT, PortOrigin.AROUND_HOSTS)
    found = _recognised(wanted, known, is_free_to_move)
    used = {end for cable in found.values() for end in cable.ends}
    in_file = site.network.switch_numbers
    avoided = {Port(numbers[in_file[host.node]], host.port) for host in site.wiring.hosts}
    added = {key: cable for key, cable in wanted.items() if key not in found}
    avoided |= used.union(*(cable.ends for cable in (*known, *added.values())))

    def port_for(end: Port) -> Port:
        if end not in used:
            return end
        ports = (Port(end.switch, port) for port in itertools.count(FIRST_LINK_PORT))
        free = next(port for port in ports if port not in avoided)
        avoided.add(free)
        return free

    taken = {cable.number for cable in found.values()}
    spare = itertools.count(max((c.number for c in (*known, *wanted)), default=0) + 1)
    for key, cable in added.items():
        number = next(spare) if cable.number in taken else cable.number
        found[key] = replace(
            cable, near=port_for(cable.near), far=port_for(cable.far), number=number
        )
    return found


def _recognised(
    wanted: Mapping[Cable, Cable], known: Collection[Cable], is_free_to_move: bool
) -> dict[Cable, Cable]:
    """The wanted cables that are known. Of parallel ones, those that look alike go together."""
    waiting: dict[frozenset[int], list[Cable]] = defaultdict(list)
    for cable in sorted(known, key=lambda cable: (cable.is_retired, cable.number)):
        waiting[cable.switches].append(cable)

    def is_match(cable: Cable, other: Cable, must_look_alike: bool) -> bool:
        if not is_free_to_move:
            return other.ends == cable.ends
        return other.fingerprint == cable.fingerprint or not must_look_alike

    found: dict[Cable, Cable] = {}
    for must_look_alike in (True, False):
        for key, cable in wanted.items():
            parallel = waiting[cable.switches]
            matches = [other for other in parallel if is_match(cable, other, must_look_alike)]
            if matches and key not in found:
                parallel.remove(matches[0])
                found[key] = replace(matches[0], fingerprint=cable.fingerprint, is_retired=False)
    return found


def _require_ports_unmoved(
    site: Site, cables: Collection[Cable], known: Collection[Cable], names: Mapping[int, str]
) -> None:
    """Raise if a port that has a cable would lead elsewhere."""
    numbers = site.network.switch_numbers
    before = {end: cable.ends for cable in known if not cable.is_retired for end in cable.ends}
    after = {end: cable.ends for cable in cables for end in cable.ends}
    after |= {Port(numbers[host.node], host.port): frozenset() for host in site.wiring.hosts}
    for end, ends in sorted(after.items()):
        if before.get(end, ends) != ends:
            raise InputError(
                site.network.name,
                f"its port {end.port} would lead elsewhere than it does now, since ports that the"
                " file does not name are counted off; give each link its `port1` and `port2`, and"
                f" recable in two edits; {REASSIGN_HINT}",
                place=f"switch {names[end.switch]}",
            )


def _require_host_ports_free(site: Site) -> None:
    """Raise if a host would be on a port at which the running network has a cable."""
    cabled = {end for ends in cable_ends(site.network, site.wiring).values() for end in ends}
    for host in site.wiring.hosts:
        if (host.node, host.port) in cabled:
            raise InputError(
                site.network.name,
                f"port {host.port} of {host.node} has a cable in the running network; give the"
                f" host a free `port`; {REASSIGN_HINT}",
                place=f"host {host.name}",
            )


def _renumbered_site(
    site: Site, written: Inventory, numbers: Mapping[int, int], cables: Mapping[Cable, Cable]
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
    hosts = tuple(_renumbered_host(site, host, numbers) for host in site.wiring.hosts)
    cable_order = {
        cable.number: (names[cable.near.switch], cable.near.port) for cable in cables.values()
    }
    wiring = replace(site.wiring, link_ports=link_ports, hosts=hosts, cable_order=cable_order)
    _require_distinct_prefixes(site, hosts)
    given_numbers = {node: numbers[number] for node, number in in_file.items()}
    return replace(
        site,
        network=replace(site.network, given_numbers=given_numbers),
        wiring=wiring,
        address_sample=site.address_sample and _sample_behind(site.address_sample, hosts),
    )


def _renumbered_host(site: Site, host: Host, numbers: Mapping[int, int]) -> Host:
    in_file = site.network.switch_numbers[host.node]
    if site.wiring.origin is PortOrigin.DEFAULT:
        own = default_host(numbers[in_file], host.node)
        return replace(own, prefixes=(*own.prefixes, *host.prefixes[len(own.prefixes) :]))
    if host.gateway_mac == port_mac(in_file, host.port):
        return replace(host, gateway_mac=port_mac(numbers[in_file], host.port))
    return host


def _require_distinct_prefixes(site: Site, hosts: Collection[Host]) -> None:
    owners: dict[IPv4Network, str] = {}
    for host in hosts:
        for prefix in host.prefixes:
            other = owners.setdefault(prefix, host.node)
            if other != host.node:
                cause = f"in the running network, {prefix} would lead to {other} and {host.node}"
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
