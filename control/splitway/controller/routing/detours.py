"""The alternatives that a switch is given for a hop, with labels or without."""

from collections.abc import Iterable, Iterator, Sequence, Set

from splitway.model.forwarding import MOST_ALTERNATIVES, Hop
from splitway.model.site import Site


def alternatives(
    site: Site,
    link: int,
    siblings: Iterable[tuple[int, int]],
    backups: Sequence[tuple[int, int]],
    costs: Sequence[float],
    excluded: Set[int],
) -> tuple[Hop, ...]:
    """The other hops of a split by their spare capacity, and then the backups, as (link, label).

    There are none for a link that works while its other direction does not. The switch gives up
    such a cable whole, and the controller knows better.
    """
    if link not in excluded and site.opposite.get(link) in excluded:
        return ()
    others = sorted(_live(siblings, link, excluded), key=lambda each: (costs[each[0]], each))
    chosen = [*others[: MOST_ALTERNATIVES - bool(backups)], *_live(backups, link, excluded)]
    ports = site.wiring.link_ports
    return tuple(Hop(ports[each][0], label) for each, label in chosen[:MOST_ALTERNATIVES])


def _live(hops: Iterable[tuple[int, int]], own: int, dead: Set[int]) -> Iterator[tuple[int, int]]:
    return (each for each in hops if each[0] != own and each[0] not in dead)
