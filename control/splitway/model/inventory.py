"""Which switch of a running network is which node, and which ports each cable joins.

A file gives numbers and ports by its order, so an edit would shift them under the running network.
Each switch therefore keeps its part of the inventory, and the parts together outrank the file.
"""

import zlib
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from splitway.model.site import Site
from splitway.model.wiring import cable_ends

FINGERPRINT_BITS = 16
REASSIGN_HINT = "to program the switches as the file stands, start the controller with --reassign"


class Port(NamedTuple):
    """A port of the switch with this number."""

    switch: int
    port: int


@dataclass(frozen=True)
class Cable:
    """A cable. Its `number`, and which end is `near`, give its addresses beside OSPF.

    `fingerprint` is a digest of its capacity, weight and delay, which tells parallel cables apart.
    One that has left the file `is_retired`, and gets its ports again if it returns.
    """

    near: Port
    far: Port
    number: int
    fingerprint: int = field(default=0, compare=False)
    is_retired: bool = False

    @property
    def ends(self) -> frozenset[Port]:
        """Both ports, in no order."""
        return frozenset((self.near, self.far))

    @property
    def switches(self) -> frozenset[int]:
        """The numbers of the switches that it joins."""
        return frozenset((self.near.switch, self.far.switch))


@dataclass(frozen=True)
class Inventory:
    """The nodes' names by their switches' numbers, and the cables. Each change is a `revision`."""

    names: Mapping[int, str] = field(default_factory=dict)
    cables: frozenset[Cable] = frozenset()
    revision: int = 0

    @cached_property
    def cables_at(self) -> Mapping[int, list[Cable]]:
        """The cables of each switch, retired or not."""
        found: dict[int, list[Cable]] = {number: [] for number in self.names}
        for cable in self.cables:
            for number in cable.switches:
                found[number].append(cable)
        return found

    def is_retired(self, number: int) -> bool:
        """Whether a node has left the file, and is known only from its cables."""
        cables = self.cables_at[number]
        return bool(cables) and all(cable.is_retired for cable in cables)

    def part_around(self, numbers: Collection[int]) -> "Inventory":
        """These switches, with their cables and the names of their neighbours."""
        cables = frozenset(cable for number in numbers for cable in self.cables_at[number])
        named = set(numbers).union(*(cable.switches for cable in cables))
        return Inventory({number: self.names[number] for number in named}, cables, self.revision)

    def has_cable(self, near: Port, far: Port | None) -> bool:
        """Whether a port has a cable, and to that far end if one is given."""
        cables = self.cables_at.get(near.switch, ())
        return any(near in cable.ends and (far is None or far in cable.ends) for cable in cables)


@dataclass(frozen=True)
class Identity:
    """What a switch remembers: its number, and its part of the inventory."""

    number: int
    part: Inventory

    @property
    def name(self) -> str:
        """The node that it was last programmed as."""
        return self.part.names[self.number]

    def is_node(self, number: int, inventory: Inventory) -> bool:
        """Whether it is this node of an inventory, perhaps from before the node was renamed."""
        cables = (cable for cable in self.part.cables_at[self.number] if not cable.is_retired)
        is_wired_alike = number == self.number and all(
            inventory.has_cable(cable.near, cable.far) for cable in cables
        )
        is_outdated = self.part.revision < inventory.revision
        if inventory.names[number] == self.name:
            return is_wired_alike or is_outdated
        return is_wired_alike and is_outdated


@dataclass(frozen=True)
class Cabling:
    """The wiring of a switch that has no identity, as far as its next hops show it.

    An earlier release leaves switches so. `far_ends` is by port. Beside OSPF routers, a switch does
    not know them.
    """

    number: int
    far_ends: Mapping[int, Port | None]
    host_ports: frozenset[int]


def inventory_of(site: Site) -> Inventory:
    """The first inventory of a network that is wired as the site says."""
    network = site.network
    numbers = network.switch_numbers

    def fingerprint(ends: Iterable[tuple[str, int]]) -> int:
        links = (network.links[site.link_at[end]] for end in ends if end in site.link_at)
        values = sorted((float(link.capacity), float(link.weight), link.delay) for link in links)
        return zlib.crc32(repr(values).encode()) % (1 << FINGERPRINT_BITS)

    cables = set()
    for number, ends in cable_ends(network, site.wiring).items():
        near, far = (Port(numbers[node], port) for node, port in ends)
        cables.add(Cable(near, far, number, fingerprint(ends)))
    return Inventory({number: node for node, number in numbers.items()}, frozenset(cables), 1)


def merge_inventories(parts: Iterable[Inventory]) -> Inventory:
    """One inventory from parts. Where they differ, the latest revision holds, and then the first.

    A switch that was down during a change, or has left the network, has an earlier revision.
    """
    names: dict[int, str] = {}
    taken_names: set[str] = set()
    cables: dict[int, Cable] = {}
    taken_ports: set[Port] = set()
    revision = 0
    for part in sorted(parts, key=lambda part: -part.revision):
        revision = max(revision, part.revision)
        for number, name in part.names.items():
            if number not in names and name not in taken_names:
                names[number] = name
                taken_names.add(name)
        for cable in sorted(part.cables, key=lambda cable: (cable.is_retired, cable.number)):
            is_free = cable.number not in cables and taken_ports.isdisjoint(cable.ends)
            if is_free and cable.switches <= names.keys():
                cables[cable.number] = cable
                taken_ports |= cable.ends
    return Inventory(names, frozenset(cables.values()), revision)
