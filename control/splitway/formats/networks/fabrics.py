"""Data-centre fabrics by their parameters: fat trees and leaf-spine fabrics, with their hosts."""

import itertools
from abc import abstractmethod
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from splitway.formats.draft import MAX_LINKS, MAX_NODES, Draft, DraftLink
from splitway.formats.files.document import Document, Place
from splitway.formats.networks.host_sections import HostSection, ListedHost
from splitway.formats.networks.listed_hosts import MAX_HOSTS
from splitway.formats.scenarios.sections import as_list, require_nodes
from splitway.model.settings.base import Capacity, Name, Settings, Time
from splitway.model.wiring import FIRST_LINK_PORT, LAST_PORT

_Count = Annotated[int, Field(ge=1)]
_Pair = tuple[str, str]
_PLACE = ("network",)


class _Cut(Settings):
    src: Name = Field(alias="from")
    dst: Name = Field(alias="to")


class _Slowed(_Cut):
    capacity: Capacity | None = None
    delay: Time | None = None

    @model_validator(mode="after")
    def _check_change(self) -> Self:
        if self.capacity is None and self.delay is None:
            raise ValueError("give the link's capacity or delay")
        return self


class FabricSection(Settings):
    """What every kind of fabric has. Each item of `cut` and `slow` is about one cable."""

    capacity: Capacity
    delay: Time = 0
    host_capacity: Capacity | None = None
    host_delay: Time | None = None
    cut: list[Annotated[_Cut, as_list("from", "to")]] = Field(default_factory=list)
    slow: list[Annotated[_Slowed, as_list("from", "to", "capacity", "delay")]] = Field(
        default_factory=list
    )

    @property
    @abstractmethod
    def tiers(self) -> dict[str, int]:
        """The name and the number of each tier's switches, from the one with the hosts upward."""

    @property
    @abstractmethod
    def hosts_per_edge(self) -> int:
        """How many hosts each switch of the lowest tier has."""

    @abstractmethod
    def pairs(self) -> Iterator[_Pair]:
        """The two switches of each cable."""


class FatTree(FabricSection):
    """The three tiers of Al-Fares et al.: k pods of k switches, under (k/2)² core switches.

    More than k/2 `hosts` on each edge switch make it oversubscribed.
    """

    kind: Literal["fat_tree"]
    k: Annotated[int, Field(ge=2)]
    hosts: _Count | None = None

    @field_validator("k")
    @classmethod
    def _check_even(cls, k: int) -> int:
        if k % 2:
            raise ValueError(f"half of a switch's ports lead up, so k should be even, not {k}")
        return k

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        _require_fit(self, cables=self.k**3 // 2, uplinks=self.k // 2, downlinks=self.k)
        return self

    @property
    def tiers(self) -> dict[str, int]:
        """Edge, aggregation and core switches."""
        half = self.k // 2
        return {"edge": self.k * half, "agg": self.k * half, "core": half * half}

    @property
    def hosts_per_edge(self) -> int:
        """By default, as many as an edge switch has links up."""
        return self.hosts or self.k // 2

    def pairs(self) -> Iterator[_Pair]:
        """A pod is fully meshed, and its n-th aggregation switch has the n-th k/2 of the core."""
        half = self.k // 2
        places = list(itertools.product(range(self.k), range(half), range(half)))
        for pod, edge, agg in places:
            yield f"edge{pod * half + edge + 1}", f"agg{pod * half + agg + 1}"
        for pod, agg, core in places:
            yield f"agg{pod * half + agg + 1}", f"core{agg * half + core + 1}"


class LeafSpine(FabricSection):
    """Two tiers: every leaf has `hosts`, and as many `cables` to every spine."""

    kind: Literal["leaf_spine"]
    leaves: _Count
    spines: _Count
    hosts: _Count
    cables: _Count = 1

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        uplinks = self.spines * self.cables
        _require_fit(self, self.leaves * uplinks, uplinks, downlinks=self.leaves * self.cables)
        return self

    @property
    def tiers(self) -> dict[str, int]:
        """Leaves and spines."""
        return {"leaf": self.leaves, "spine": self.spines}

    @property
    def hosts_per_edge(self) -> int:
        """The hosts of a leaf."""
        return self.hosts

    def pairs(self) -> Iterator[_Pair]:
        """Every leaf with every spine."""
        for leaf, spine in itertools.product(range(self.leaves), range(self.spines)):
            yield from [(f"leaf{leaf + 1}", f"spine{spine + 1}")] * self.cables


def _require_fit(fabric: FabricSection, cables: int, uplinks: int, downlinks: int) -> None:
    """Refuse a fabric that is too large, before any of it is built.

    `uplinks` are those of a switch with hosts, and `downlinks` those of one in the top tier.
    """
    tiers = fabric.tiers
    lowest, *_, top = tiers
    sizes = {
        "switches": (sum(tiers.values()), MAX_NODES),
        "cables": (cables, MAX_LINKS // 2),
        "hosts": (tiers[lowest] * fabric.hosts_per_edge, MAX_HOSTS),
        f"ports on {lowest}1": (fabric.hosts_per_edge + uplinks, LAST_PORT),
        f"links on {top}1": (downlinks, LAST_PORT - FIRST_LINK_PORT + 1),
    }
    for what, (count, limit) in sizes.items():
        if count > limit:
            raise ValueError(f"this fabric would have {count:,} {what}, and the limit is {limit:,}")


def read_fabric(document: Document, fabric: FabricSection) -> tuple[Draft, list[ListedHost]]:
    """The switches and links of a scenario's `network`, and its hosts, which are not yet wired."""
    draft = Draft(document.source)
    width = max(fabric.tiers.values())
    for level, (tier, count) in enumerate(fabric.tiers.items()):
        for index in range(count):
            # As wide as twice its height, whatever the number of switches.
            position = ((index + 0.5) * width / count, level * width / 2 / (len(fabric.tiers) - 1))
            draft.add_node(f"{tier}{index + 1}", position)
    for cable in _cables(document, draft, fabric):
        draft.add_cable(cable)
    return draft, _hosts(fabric, list(draft.nodes))


def _cables(document: Document, draft: Draft, fabric: FabricSection) -> list[DraftLink]:
    """The fabric's cables, after `cut` and `slow`."""
    cables = [DraftLink(*pair, fabric.capacity, delay=fabric.delay) for pair in fabric.pairs()]
    unchanged: dict[frozenset[str], list[int]] = defaultdict(list)
    for index, cable in enumerate(cables):
        unchanged[frozenset((cable.src, cable.dst))].append(index)

    def take(change: _Cut, place: Place) -> int:
        ends = (change.src, change.dst)
        require_nodes(document, draft, ends, place)
        parallel = unchanged.get(frozenset(ends))
        if parallel is None:
            raise document.error(place, f"no link joins {change.src} and {change.dst}")
        if not parallel:
            cause = f"every cable between {change.src} and {change.dst} is cut or slowed already"
            raise document.error(place, cause)
        return parallel.pop()

    for number, cut in enumerate(fabric.cut):
        index = take(cut, (*_PLACE, "cut", number))
        cables[index] = replace(cables[index], is_up=False)
    for number, slowed in enumerate(fabric.slow):
        index = take(slowed, (*_PLACE, "slow", number))
        delay = fabric.delay if slowed.delay is None else slowed.delay
        capacity = slowed.capacity or fabric.capacity
        cables[index] = replace(cables[index], capacity=capacity, delay=delay)
    return cables


def _hosts(fabric: FabricSection, switches: Sequence[str]) -> list[ListedHost]:
    capacity = fabric.host_capacity or fabric.capacity
    delay = fabric.delay if fabric.host_delay is None else fabric.host_delay
    edge_count, *_ = fabric.tiers.values()
    hosts: list[ListedHost] = []
    for edge in switches[:edge_count]:
        section = HostSection(at=edge, capacity=capacity, delay=delay)
        for _ in range(fabric.hosts_per_edge):
            hosts.append(ListedHost(f"h{len(hosts) + 1}", section, _PLACE))
    return hosts
