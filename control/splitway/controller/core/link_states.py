"""Which links routing does without: the dead, and the lossy or drained that it can spare."""

from collections.abc import Mapping, Set
from typing import NamedTuple

from splitway.algorithms.planning.routing import Router
from splitway.model.drains import Detached
from splitway.model.network import Network
from splitway.model.site import Site

_WORTH_A_DETOUR = 0.5  # each link of the way round loses less than this much as the lossy one


class LinksOutOfUse(NamedTuple):
    """The links that are `faulty`, what is `detached` by drains, and all that is `excluded`."""

    faulty: frozenset[int]
    detached: Detached
    excluded: frozenset[int]


def links_out_of_use(
    site: Site, losses: Mapping[int, float], dead: frozenset[int]
) -> LinksOutOfUse:
    """What routing does without, under some faults.

    No traffic leaves an isolated switch, so the death of its links excludes nothing. Unplugging
    what is drained therefore moves no path.
    """
    detached = site.detached_while(dead)
    faulty = dead | links_to_avoid(site.network, losses, dead | detached.idle)
    return LinksOutOfUse(faulty, detached, (faulty - detached.idle) | detached.avoided)


def links_to_avoid(network: Network, losses: Mapping[int, float], dead: Set[int]) -> frozenset[int]:
    """The lossy links that have a clearly better way between their ends.

    Avoiding them all cuts no pair off.
    """

    def has_way_round(index: int) -> bool:
        limit = _WORTH_A_DETOUR * losses[index]
        no_better = {other for other, loss in losses.items() if loss >= limit}
        link = network.links[index]
        router = Router(network, network.weights, dead=dead | no_better)
        return link.src in router.distances_to(link.dst)

    return frozenset(filter(has_way_round, losses.keys() - dead))
