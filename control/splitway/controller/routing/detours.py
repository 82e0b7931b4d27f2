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
    """The hops to try when `link` is dead: the others of its split, cheapest first, then backups.

    There are none for a link that works while its other direction does not. The switch gives up
    such a cable whole, and the controller knows better.
    """
    if link not in excluded and site.opposite.get(link) in excluded:
        return ()

    def is_usable(hop: LinkHop) -> bool:
        return hop.link != link and hop.link not in excluded

    others = sorted(filter(is_usable, siblings), key=lambda hop: (costs[hop.link], hop))
    room_for_others = MOST_ALTERNATIVES - 1 if backups else MOST_ALTERNATIVES
    chosen = [*others[:room_for_others], *filter(is_usable, backups)]
    ports = site.wiring.link_ports
    return tuple(Hop(ports[hop.link][0], hop.label) for hop in chosen[:MOST_ALTERNATIVES])
