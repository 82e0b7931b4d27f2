"""Links and switches that are taken out of use on purpose, and when they are needed after all."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Set
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from splitway.model.network import Network

_Neighbors = Mapping[str, list[str]]


@dataclass(frozen=True)
class Drain:
    """The `links`, by index, of some cables or of the switch `node`. The `name` says which."""

    name: str
    links: frozenset[int]
    node: str | None = None


class DrainState(StrEnum):
    """How far a drain has come. The values are public."""

    DRAINING = "draining"  # not yet seen to be empty
    EMPTY = "empty"
    NEEDED = "needed"  # in use, as there is no other way


class Detached(NamedTuple):
    """What drains take from a network.

    `idle` are the drained links that no traffic needs, and `isolated` the switches that traffic
    cannot reach without them. Routing must keep off the `avoided`: the idle links, but for those
    that leave an isolated switch. So that one keeps its ways out, for packets that are still on
    their way to it, and for a neighbour's fast reroute.
    """

    idle: frozenset[int] = frozenset()
    avoided: frozenset[int] = frozenset()
    isolated: frozenset[str] = frozenset()


def detach(
    network: Network,
    ends: Collection[str],
    cables: Collection[frozenset[int]],
    dead: Set[int] = frozenset(),
) -> Detached:
    """Take drained cables out of use, but for those that the `ends` need while links are `dead`.

    None of the cables that stay in use could go without parting two ends.
    """
    if not cables:
        return Detached()
    idle = frozenset[int]().union(*cables)
    possible = _joined_pairs(network, ends, dead)
    if _joined_pairs(network, ends, idle | dead) < possible:
        idle = frozenset()
        for cable in cables:
            if _joined_pairs(network, ends, idle | cable | dead) == possible:
                idle |= cable
    onward, _ = _neighbors(network, idle)
    isolated = frozenset(network.nodes) - _reached(onward, ends)
    avoided = frozenset(link for link in idle if network.links[link].src not in isolated)
    return Detached(idle, avoided, isolated)


def parted_pair(network: Network, ends: Collection[str], gone: Set[int]) -> tuple[str, str] | None:
    """Two ends that have a path, but none without the links that are `gone`, if there are any."""
    if _joined_pairs(network, ends, gone) == _joined_pairs(network, ends, frozenset()):
        return None
    before, _ = _neighbors(network, frozenset())
    after, _ = _neighbors(network, gone)

    def parted() -> Iterator[tuple[str, str]]:
        for source in ends:
            lost = _reached(before, [source]) - _reached(after, [source])
            yield from ((source, end) for end in ends if end in lost)

    return next(parted())


def _joined_pairs(network: Network, ends: Collection[str], gone: Set[int]) -> int:
    """How many ordered pairs of ends have a path. It costs two searches a connected component."""
    onward, backward = _neighbors(network, gone)
    waiting = set(ends)
    pairs = 0
    while waiting:
        start = min(waiting)
        ahead = _reached(onward, [start]).intersection(ends)
        component = ahead & _reached(backward, [start])
        pairs += len(component) * len(ahead)
        waiting -= component
    return pairs


def _neighbors(network: Network, gone: Set[int]) -> tuple[_Neighbors, _Neighbors]:
    """The nodes that each node has a link to, and those that it has one from."""
    onward = defaultdict(list)
    backward = defaultdict(list)
    for index, link in enumerate(network.links):
        if index not in gone:
            onward[link.src].append(link.dst)
            backward[link.dst].append(link.src)
    return onward, backward


def _reached(neighbors: _Neighbors, starts: Iterable[str]) -> set[str]:
    found = set(starts)
    waiting = list(found)
    while waiting:
        new = set(neighbors[waiting.pop()]) - found
        waiting += new
        found |= new
    return found
