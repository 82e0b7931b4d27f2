"""Tells which cable of a running network each link of an edited file is, and gives new ones ports.

A port that the file names outranks the one that is remembered. Any other stays as it is.
"""

import itertools
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import replace

from splitway.errors import InputError
from splitway.model.default_wiring import default_host_port
from splitway.model.inventory import REASSIGN_HINT, Cable, Inventory, Port
from splitway.model.site import Site
from splitway.model.wiring import FIRST_LINK_PORT, PortOrigin, cable_ends


def running_cables(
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
    switches = {node: numbers[number] for node, number in site.network.switch_numbers.items()}
    named = {Port(switches[node], port) for node, port in site.named_ports}
    is_free_to_move = site.wiring.origin in (PortOrigin.DEFAULT, PortOrigin.AROUND_HOSTS)
    found = _recognised(wanted, known, named, is_free_to_move)
    _require_named_ports_free(site, switches, wanted, found, named)
    used = {end for cable in found.values() for end in cable.ends}
    if site.wiring.origin is PortOrigin.DEFAULT:
        cabled = {end for cable in known for end in cable.ends}
        used |= {Port(n, default_host_port(n, cabled)) for n in switches.values()}
    avoided = {Port(switches[host.node], host.port) for host in site.wiring.hosts}
    added = {key: cable for key, cable in wanted.items() if key not in found}
    avoided |= used.union(*(cable.ends for cable in (*known, *added.values())))

    def port_for(end: Port) -> Port:
        if end in named or end not in used:
            return end
        ports = (Port(end.switch, port) for port in itertools.count(FIRST_LINK_PORT))
        free = next(port for port in ports if port not in avoided)
        avoided.add(free)
        return free

    taken = {cable.number for cable in found.values()}
    taken |= {cable.number for cable in known if _displaces_host(cable)}
    spare = itertools.count(max((c.number for c in (*known, *wanted)), default=0) + 1)
    for key, cable in added.items():
        number = next(spare) if cable.number in taken else cable.number
        found[key] = replace(
            cable, near=port_for(cable.near), far=port_for(cable.far), number=number
        )
    return found


def _displaces_host(cable: Cable) -> bool:
    """Whether it has a default host's port, so that the host would move if it were forgotten."""
    return any(end.port == default_host_port(end.switch, ()) for end in cable.ends)


def _recognised(
    wanted: Mapping[Cable, Cable],
    known: Collection[Cable],
    named: set[Port],
    is_free_to_move: bool,
) -> dict[Cable, Cable]:
    """The wanted cables that are known, each plugged into its `named` ports.

    Of parallel ones, those go together that have the named ports, and then those that look alike.
    """
    waiting: dict[frozenset[int], list[Cable]] = defaultdict(list)
    for cable in sorted(known, key=lambda cable: (cable.is_retired, cable.number)):
        waiting[cable.switches].append(cable)

    def has_its_ports(cable: Cable, other: Cable) -> bool:
        fixed = cable.ends & named if is_free_to_move else cable.ends
        return bool(fixed) and fixed <= other.ends and is_possible(cable, other)

    def looks_alike(cable: Cable, other: Cable) -> bool:
        return other.fingerprint == cable.fingerprint and can_become(cable, other)

    def can_become(cable: Cable, other: Cable) -> bool:
        return is_free_to_move and is_possible(cable, other)

    def is_possible(cable: Cable, other: Cable) -> bool:
        """A retired cable gives way to any link that names one of its ports."""
        return not other.is_retired or other.ends & named <= cable.ends

    found: dict[Cable, Cable] = {}
    for is_match in (has_its_ports, looks_alike, can_become):
        for key, cable in wanted.items():
            parallel = waiting[cable.switches]
            matches = [other for other in parallel if is_match(cable, other)]
            if matches and key not in found:
                old = matches[0]
                parallel.remove(old)
                moved = {end.switch: end for end in cable.ends & named}
                near = moved.get(old.near.switch, old.near)
                far = moved.get(old.far.switch, old.far)
                found[key] = Cable(near, far, old.number, cable.fingerprint)
    return found


def _require_named_ports_free(
    site: Site,
    switches: Mapping[str, int],
    wanted: Mapping[Cable, Cable],
    found: Mapping[Cable, Cable],
    named: set[Port],
) -> None:
    """Raise if a link names a port that another keeps, which does not say where it has gone."""
    nodes = {number: node for node, number in switches.items()}
    for key, cable in found.items():
        for end in sorted(cable.ends & named - wanted[key].ends):
            (far,) = cable.switches - {end.switch}
            raise InputError(
                site.network.name,
                f"a link names its port {end.port}, which leads to {nodes[far]} in the running"
                f" network; name the ports of the link to {nodes[far]} too; {REASSIGN_HINT}",
                place=f"switch {nodes[end.switch]}",
            )


def require_ports_unmoved(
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


def require_host_ports_free(site: Site) -> None:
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
