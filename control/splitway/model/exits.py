"""The exits by which a prefix may leave the network, where a switch has to choose among them.

Prefixes with the same exits form a set. A route names only its set, so no failure rewrites one.
"""

import zlib
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from ipaddress import IPv4Address, IPv4Network
from typing import NamedTuple

from splitway.model.forwarding import EXIT_SET_NUMBERS
from splitway.model.wiring import Wiring


class Exit(NamedTuple):
    """A next hop at an edge. Without an `address`, it is the host that has the port to itself.

    Without a `port` either, it is the edge's connected subnet.
    """

    node: str
    port: int | None = None
    address: IPv4Address | None = None


Tiers = tuple[frozenset[Exit], ...]
"""A prefix's own exits, and then those of each shorter prefix that holds it, each exit once."""


@dataclass(frozen=True)
class ExitSet:
    """Some prefixes, and the exits that they share. A tier serves only if all before it fail."""

    tiers: Tiers
    prefixes: tuple[IPv4Network, ...] = field(repr=False)

    @property
    def is_connected(self) -> bool:
        """Whether the prefixes are subnets, for which their edges need no choice."""
        return any(exit_.port is None for exit_ in self.tiers[0])


def exit_sets(wiring: Wiring, switch_numbers: Mapping[str, int]) -> dict[int, ExitSet]:
    """The sets by number, of the prefixes that have a next hop to resolve, or several exits.

    A number is a hash of the exits, so that an edit of other routes leaves it as it is.
    """
    prefixes: defaultdict[Tiers, list[IPv4Network]] = defaultdict(list)
    for prefix, tiers in _with_tiers(wiring):
        prefixes[tiers].append(prefix)
    names = {_name(tiers, switch_numbers): tiers for tiers in prefixes}
    sets: dict[int, ExitSet] = {}
    for name, tiers in sorted(names.items()):
        place = zlib.crc32(name.encode())
        while EXIT_SET_NUMBERS[place % len(EXIT_SET_NUMBERS)] in sets:
            place += 1
        number = EXIT_SET_NUMBERS[place % len(EXIT_SET_NUMBERS)]
        sets[number] = ExitSet(tiers, tuple(prefixes[tiers]))
    return sets


def _with_tiers(wiring: Wiring) -> Iterator[tuple[IPv4Network, Tiers]]:
    """Each prefix that needs a set. In the order of addresses, one comes after all that hold it."""
    prefixes: dict[tuple[int, int], IPv4Network] = {}
    exits: dict[tuple[int, int], frozenset[Exit]] = {}
    shared: dict[frozenset[Exit], frozenset[Exit]] = {}  # one object for all that are equal
    for exit_, own in _prefixes_by_exit(wiring):
        alone = frozenset([exit_])
        for prefix in own:
            key = int(prefix.network_address), prefix.prefixlen
            prefixes[key] = prefix
            together = exits[key] | alone if key in exits else alone
            exits[key] = shared.setdefault(together, together)
    holders: list[tuple[int, Tiers]] = []  # the end of each shorter prefix, and its tiers
    known: dict[tuple[frozenset[Exit], Tiers], Tiers] = {}
    for key in sorted(exits):
        first, length = key
        while holders and holders[-1][0] <= first:
            holders.pop()
        given = exits[key], holders[-1][1] if holders else ()
        if given not in known:
            known[given] = _tiers(*given)
        holders.append((first + (1 << 32 - length), known[given]))
        if len(exits[key]) > 1 or any(exit_.address for exit_ in exits[key]):
            yield prefixes[key], known[given]


def _prefixes_by_exit(wiring: Wiring) -> Iterator[tuple[Exit, tuple[IPv4Network, ...]]]:
    for host in wiring.direct_hosts:
        yield Exit(host.node, host.port), host.prefixes
    for interface in wiring.interfaces:
        yield Exit(interface.node), interface.subnets
    for next_hop in wiring.next_hops:
        yield Exit(next_hop.node, next_hop.port, next_hop.address), next_hop.prefixes


def _tiers(own: frozenset[Exit], shorter: Tiers) -> Tiers:
    """A subnet has no other tier, or its hosts' traffic would follow a default route out."""
    if any(exit_.port is None for exit_ in own):
        return (own,)
    others = (
        frozenset(exit_ for exit_ in tier - own if exit_.port is not None) for tier in shorter
    )
    return (own, *filter(None, others))


def _name(tiers: Tiers, switch_numbers: Mapping[str, int]) -> str:
    """A text that differs between any two sets, and is the same in every run."""
    return ";".join(
        ",".join(sorted(f"{switch_numbers[node]} {port} {address}" for node, port, address in tier))
        for tier in tiers
    )
