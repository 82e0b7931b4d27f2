"""The routes and static ARP entries that a host's shell commands would make. None is run."""

import itertools
import re
from ipaddress import IPv4Address, IPv4Network

from splitway.formats.networks.hosts import MAC, mac_value
from splitway.model.wiring import EVERYWHERE, Route

_ROUTE = re.compile(r"(?:ip (?:-4 )?r(?:o|oute)? (?:add|replace)|route add)(?: -net| -host)? (.+)")
_ARP = re.compile(rf"arp (?:.* )?-s (?:-i \S+ )?(\S+) ({MAC})(?: .*)?")
_NEIGHBOUR = re.compile(rf"ip (?:-4 )?n\w* (?:add|replace) (\S+) (?:.* )?lladdr ({MAC})(?: .*)?")
_SEPARATOR = re.compile(r";|&&|\n")
_PREFIX = re.compile(r"^(?:sudo )?(?:\S*/)?")


class HostCommands:
    """Gathers what one host's commands say. `others` are those that say neither."""

    def __init__(self) -> None:
        self.routes: dict[IPv4Network, Route] = {}
        self.static_arp: dict[IPv4Address, int] = {}
        self.others: list[str] = []

    def read(self, line: str) -> None:
        """Take a line of one command or several. Raises ValueError for a wrong address."""
        for given in filter(str.strip, _SEPARATOR.split(line)):
            command = _PREFIX.sub("", " ".join(given.split()))
            route = _ROUTE.fullmatch(command)
            entry = _ARP.fullmatch(command) or _NEIGHBOUR.fullmatch(command)
            if not (route and self._add_route(route[1].split())) and not self._add_entry(entry):
                self.others.append(command)

    def _add_route(self, words: list[str]) -> bool:
        """Add the route that follows `add`, and return whether it is a plain one of IPv4."""
        target = words[0]
        options = dict(itertools.pairwise(words))
        if not re.fullmatch(r"default|[\d./]+", target) or {"table", "nexthop"} & set(words):
            return False
        if "netmask" in options:
            target = f"{target}/{options['netmask']}"
        prefix = EVERYWHERE if target.startswith("default") else IPv4Network(target)
        via = options.get("via") or options.get("gw")
        self.routes[prefix] = Route(prefix, IPv4Address(via) if via else None)
        return True

    def _add_entry(self, entry: re.Match[str] | None) -> bool:
        if entry is None or not re.fullmatch(r"[\d.]+", entry[1]):
            return False
        self.static_arp[IPv4Address(entry[1])] = mac_value(entry[2])
        return True
