"""Has the host at each route's next hop answer for the prefixes that lead to it."""

import subprocess
from collections.abc import Iterable, Mapping
from ipaddress import IPv4Address, IPv4Network

from splitway.errors import SplitwayError
from splitway.model.inventory import Port
from splitway.model.site import Site
from splitway.model.wiring import Host

_Place = tuple[Port, IPv4Address]  # which, unlike a name, no edit of the scenario changes


class NextHopHosts:
    """Makes the prefixes local routes of a lab's hosts. `pids` has a process of each, by name."""

    def __init__(self, site: Site, pids: Mapping[str, int]) -> None:
        self._hosts = {
            _place(site, host.node, host.port, host.address.ip): host for host in site.wiring.hosts
        }
        self._pids = pids
        self._prefixes: dict[_Place, frozenset[IPv4Network]] = {}
        self.follow(site)

    def follow(self, site: Site) -> None:
        """Answer for the routes of this site and no others. The lab must have their next hops."""
        wanted = {
            _place(site, hop.node, hop.port, hop.address): frozenset(hop.prefixes)
            for hop in site.wiring.next_hops
        }
        for place in wanted.keys() | self._prefixes.keys():
            host = self._hosts[place]
            if place not in self._prefixes:
                self._run(host, _preparation(host))
            old = self._prefixes.get(place, frozenset())
            new = wanted.get(place, frozenset())
            commands = [f"route replace local {prefix} dev lo" for prefix in new - old]
            commands += [f"route delete local {prefix} dev lo" for prefix in old - new]
            if commands:
                self._run(host, commands)
            self._prefixes[place] = new

    def _run(self, host: Host, commands: Iterable[str]) -> None:
        """One `ip` runs them all, as there may be very many."""
        result = subprocess.run(
            ["mnexec", "-a", str(self._pids[host.name]), "ip", "-batch", "-"],
            input="\n".join(commands),
            capture_output=True,
            text=True,
            check=False,
        )
        if result.returncode:
            complaint = " ".join(result.stderr.split())
            raise SplitwayError(f"{host.name} cannot answer for its prefixes: {complaint}")


def _place(site: Site, node: str, port: int, address: IPv4Address) -> _Place:
    return Port(site.network.switch_numbers[node], port), address


def _preparation(host: Host) -> list[str]:
    """Keep a wide prefix, such as a default route, from taking what is not its host's.

    Linux asks its local table first. So the host would send its replies to itself, and answer ARP
    for all of its neighbours.
    """
    return [
        f"rule add priority 1 iif lo to {host.address.ip} lookup local",
        "rule add priority 2 iif lo to 127.0.0.0/8 lookup local",
        "rule add priority 3 iif lo lookup main",
        "rule add priority 4 lookup local",
        "rule delete priority 0",
        f"route add throw {host.address.network} table local",
    ]
