"""The loads while the switches go round a failure by themselves."""

from collections import defaultdict
from collections.abc import Mapping, Set
from typing import NamedTuple

from splitway.algorithms.planning.rule_traffic import Workload
from splitway.algorithms.planning.ttl import MAX_PATH_LINKS, expiring, longest_paths
from splitway.controller.core.fabric import Fabric
from splitway.controller.factory import make_agents
from splitway.controller.forwarding.model import ForwardingModel, Place, Visit
from splitway.controller.routing.label_routing import LabelRouting
from splitway.model.forwarding import NO_LABEL
from splitway.model.network import by_destination
from splitway.model.scenario import Scenario


class OnDetours(NamedTuple):
    """Each link's offered load, and the Mbit/s that are `lost`, which include the `expired`."""

    loads: list[float]
    lost: float
    expired: float


class Detours:
    """Follows the entries that the controller would write.

    Loads are linear in the traffic. So for a failure it follows only the difference: what is taken
    off the ways behind the dead links, and what is put on the alternatives.
    """

    def __init__(self, scenario: Scenario, workload: Workload) -> None:
        self._site = site = scenario.site
        fabric = Fabric(site, transports={}, clock=lambda: 0.0)
        routing, *_ = make_agents(fabric, scenario)
        entering = {
            egress: {(source, NO_LABEL): rate for source, rate in sources.items()}
            for egress, sources in by_destination(workload.demands).items()
        }
        if isinstance(routing, LabelRouting):
            for path, rate in workload.on_paths.items():
                entering.setdefault(path[-1], {})[path[0], -routing.allocator.current[path]] = rate
        self._configs = fabric.configs
        self._loads = [0.0] * len(site.network.links)
        self._users = defaultdict[int, dict[tuple[str, Place], Visit]](dict)
        whole = ForwardingModel(site, self._configs, dead=frozenset())
        self._entering = entering
        self._depths: dict[str, dict[Place, int]] = {}
        for egress, traffic in entering.items():
            visits = whole.follow(egress, traffic, self._loads)
            self._depths[egress] = _depths(visits)
            for place, visit in visits.items():
                for _, link, _ in visit.steps:
                    self._users[link][egress, place] = visit
        self._too_far = {
            egress for egress, own in self._depths.items() if max(own.values()) > MAX_PATH_LINKS
        }

    def carry(self, dead: Set[int]) -> OnDetours:
        """What becomes of the traffic once the switches have noticed these links."""
        outlook = ForwardingModel(self._site, self._configs, dead)
        loads = self._loads.copy()
        given_up = {*dead, *(self._site.opposite.get(link, link) for link in dead)}
        affected = {key: visit for link in given_up for key, visit in self._users[link].items()}
        changes = defaultdict[str, defaultdict[Place, float]](lambda: defaultdict(float))
        turning = defaultdict[str, list[tuple[int, Place]]](list)
        for (egress, place), visit in affected.items():
            detours = outlook.steps_from(place, egress)
            turning[egress] += [(self._depths[egress][place] + 1, to) for _, _, to in detours]
            for sign, steps in ((-1, visit.steps), (1, detours)):
                for share, link, onward in steps:
                    loads[link] += sign * share * visit.traffic
                    changes[egress][onward] += sign * share * visit.traffic
        lost = 0.0
        too_far = set(self._too_far)
        for egress, change in changes.items():
            visits = outlook.follow(egress, change, loads)
            lost -= sum(rate * visits[place].arriving for place, rate in change.items())
            lengths = longest_paths({place: visit.steps for place, visit in visits.items()})
            if any(so_far + lengths[place] > MAX_PATH_LINKS for so_far, place in turning[egress]):
                too_far.add(egress)
        expired = sum((self._expired(outlook, egress) for egress in sorted(too_far)), 0.0)
        noise = 1e-11 * max(self._loads, default=0)
        return OnDetours(
            loads=[load if load > noise else 0.0 for load in loads],
            lost=expired + (lost if lost > noise else 0.0),
            expired=expired,
        )

    def _expired(self, outlook: ForwardingModel, egress: str) -> float:
        """Of the traffic that has a way to an egress, the Mbit/s whose TTL runs out on it."""
        entering = self._entering[egress]
        visits = outlook.follow(egress, entering, [0.0] * len(self._loads))
        ends = expiring({place: visit.steps for place, visit in visits.items()}, entering)
        return sum(rate * visits[place].arriving for place, rate in ends.items())


def _depths(visits: Mapping[Place, Visit]) -> dict[Place, int]:
    """The most links that a packet has crossed when it reaches each place."""
    depths = dict.fromkeys(visits, 0)
    for place in reversed(list(visits)):
        for _, _, onward in visits[place].steps:
            depths[onward] = max(depths[onward], depths[place] + 1)
    return depths
