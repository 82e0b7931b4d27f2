"""The backup next hops that a switch is given for a hop, with labels or without."""

from collections.abc import Iterable, Sequence, Set
from typing import NamedTuple

from splitway.model.forwarding import MOST_ALTERNATIVES, Hop
from splitway.model.site import Site


class LinkHop(NamedTuple):
    """A hop, by its link's index instead of its port."""

    link: int
    label: int


def alternatives(
    site: Site,
    link: int,
    siblings: Iterable[LinkHop],
    backups: Sequence[LinkHop],
    costs: Sequence[float],
    excluded: Set[int],
) -> tuple[Hop, ...]:
    """The hops to try when `link` is dead: the others of its split, then backups."""
    if not is_protected(site, link, excluded):
        return ()

    def usable(hops: Iterable[LinkHop]) -> list[Hop]:
        ports = site.wiring.link_ports
        live = (hop for hop in hops if hop.link != link and hop.link not in excluded)
        return [Hop(ports[hop.link][0], hop.label) for hop in live]

    cheapest_first = sorted(siblings, key=lambda hop: (costs[hop.link], hop))
    return best_few(usable(cheapest_first), usable(backups))


def is_protected(site: Site, link: int, excluded: Set[int]) -> bool:
    """Whether a link gets detours. One that works while its other direction does not gets none.

    The switch gives up such a cable whole, and the controller knows better.
    """
    return link in excluded or site.opposite.get(link) not in excluded


def best_few(siblings: Sequence[Hop], backups: Sequence[Hop]) -> tuple[Hop, ...]:
    """As many hops as a detour holds. Siblings come first, but leave room for a backup."""
    room = MOST_ALTERNATIVES - 1 if backups else MOST_ALTERNATIVES
    return (*siblings[:room], *backups)[:MOST_ALTERNATIVES]
