"""Hot-potato routing: the exit that each node takes, and an order in which nodes may change."""

from collections.abc import Collection, Iterator, Mapping, Sequence, Set

from splitway.algorithms.planning.routing import Router


def nearest_exits(router: Router, tiers: Sequence[Sequence[str]]) -> dict[str, str]:
    """Each node's nearest edge in the first tier that it can reach. A tie goes to the earlier edge.

    An edge that any node chooses also chooses itself.
    """
    chosen: dict[str, str] = {}
    for edges in tiers:
        least: dict[str, float] = {}
        nearest = {}
        for edge in edges:
            for node, distance in router.distances_to(edge).items():
                if node not in least or distance < least[node]:
                    least[node] = distance
                    nearest[node] = edge
        chosen = nearest | chosen
    return chosen


def downstream_first(onward: Mapping[str, Set[str]]) -> Iterator[Collection[str]]:
    """The nodes in steps, each after all that it sends to. No loop forms if they change so.

    A node is left out if its traffic could reach a loop, or a node that `onward` lacks.
    """
    settled: set[str] = set()
    waiting = list(onward)
    while True:
        step = [node for node in waiting if onward[node] <= settled]
        if not step:
            return
        yield step
        settled.update(step)
        waiting = [node for node in waiting if node not in settled]
