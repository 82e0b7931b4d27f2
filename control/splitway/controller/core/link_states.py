"""Which lossy links routing can do without."""

from collections.abc import Mapping, Set

from splitway.algorithms.planning.routing import Router
from splitway.model.network import Network

_WORTH_A_DETOUR = 0.5  # each link of the way round loses less than this much as the lossy one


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
