"""What the switches' desired state does with traffic when links fail and no controller acts."""

from collections import defaultdict
from collections.abc import Mapping, Set
from typing import NamedTuple

from splitway.controller.forwarding.reach import shares_of
from splitway.model.forwarding import NO_LABEL, Hop, SwitchConfig, Verdict
from splitway.model.network import Demands, by_destination
from splitway.model.site import Site

Place = tuple[str, int]
"""A switch, and the label that a packet reaches it with, or minus the one that a rule pushes."""

Step = tuple[float, int, Place]
"""A share, its link, and where that leads."""


class Visit(NamedTuple):
    """The traffic at a place, its ways on, and the fraction of it that arrives."""

    traffic: float
    steps: list[Step]
    arriving: float


class Carried(NamedTuple):
    """Each link's load, and the fraction that does not arrive for each pair that loses any."""

    loads: list[float]
    lost: dict[tuple[str, str], float]


def ports_given_up(site: Site, config: SwitchConfig, node: str, dead: Set[int]) -> set[int]:
    """The ports at which a switch finds that its cable has failed, in either direction."""
    cables = ((port, site.link_at[node, port]) for port in config.watches)
    return {port for port, link in cables if link in dead or site.opposite[link] in dead}


class ForwardingModel:
    """Follows the routes, over every hop of every split and over the detours.

    The switches know of the `noticed` failures, which by default are all that they watch for.
    """

    def __init__(
        self,
        site: Site,
        configs: Mapping[str, SwitchConfig],
        dead: Set[int],
        noticed: Set[int] | None = None,
    ) -> None:
        self._site = site
        self._configs = configs
        self._dead = dead
        known = dead if noticed is None else noticed
        self._given_up = {n: ports_given_up(site, c, n, known) for n, c in configs.items()}

    def carry(self, demands: Demands) -> Carried:
        """The demands must be between nodes with hosts."""
        carried = Carried([0.0] * len(self._site.network.links), {})
        for egress, sources in by_destination(demands).items():
            entering = {(source, NO_LABEL): rate for source, rate in sources.items()}
            visits = self.follow(egress, entering, carried.loads)
            lost = (((place[0], egress), 1 - visits[place].arriving) for place in entering)
            carried.lost.update((pair, part) for pair, part in lost if part > 1e-6)
        return carried

    def follow(
        self, egress: str, entering: Mapping[Place, float], loads: list[float]
    ) -> dict[Place, Visit]:
        """Add the traffic that enters at some places to `loads`, and say where it has been."""
        steps: dict[Place, list[Step]] = {}
        arriving: dict[Place, float] = {}
        for place in entering:
            self._explore(place, egress, steps, arriving)
        traffic = defaultdict(float, entering)
        for place in reversed(steps):
            for share, link, onward in steps[place]:
                loads[link] += traffic[place] * share
                traffic[onward] += traffic[place] * share
        return {place: Visit(traffic[place], own, arriving[place]) for place, own in steps.items()}

    def _explore(
        self,
        start: Place,
        egress: str,
        steps: dict[Place, list[Step]],
        arriving: dict[Place, float],
    ) -> None:
        """Find the fractions that arrive. `steps` gains a place after all that it leads to."""
        waiting = [start]
        open_steps = {}
        while waiting:
            if (place := waiting[-1]) in steps:
                waiting.pop()
            elif place not in open_steps:
                open_steps[place] = own = self.steps_from(place, egress)
                waiting += (onward for *_, onward in own if onward not in open_steps)
            else:
                steps[place] = own = open_steps[place]
                onward_parts = (share * arriving.get(onward, 0) for share, _, onward in own)
                arriving[place] = 1.0 if self._is_end(place, egress) else sum(onward_parts)

    def _is_end(self, place: Place, egress: str) -> bool:
        node, label = place
        return node == egress and (
            not label or self._configs[node].labels.get(label) is Verdict.POP
        )

    def steps_from(self, place: Place, egress: str) -> list[Step]:
        """Those over live links."""
        (node, label) = place
        site = self._site
        config = self._configs[node]
        prefix = site.wiring.hosts_at[egress][0].prefixes[0]
        target = config.labels.get(label) if label else config.routes.get(prefix)
        target = -label if label < 0 else target
        group_id = target if isinstance(target, int) else 0
        shares: Mapping[Hop, float] = {target: 1.0} if isinstance(target, Hop) else {}
        if group_id in config.groups:
            shares = shares_of(config.groups[group_id])
        found = []
        for meant, share in shares.items():
            hop = config.live_hop(group_id, meant, self._given_up[node])
            link = site.link_at.get((node, hop.next_hop))
            if link is not None and link not in self._dead:
                found.append((share, link, (site.network.links[link].dst, hop.label)))
        return found
