"""The loads while the switches go round a failure by themselves."""

from collections import defaultdict
from collections.abc import Mapping, Set

from splitway.controller.core.fabric import Fabric
from splitway.controller.core.outlook import Outlook, Place, Visit
from splitway.controller.factory import make_agents
from splitway.controller.routing.label_routing import LabelRouting
from splitway.model.forwarding import NO_LABEL
from splitway.model.network import by_destination
from splitway.model.scenario import Scenario
from splitway.planning.rule_traffic import Workload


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
                entering.setdefault(path[-1], {})[path[0], -routing.book.current[path]] = rate
        self._configs, self._loads = fabric.configs, [0.0] * len(site.network.links)
        self._users = defaultdict[int, dict[tuple[str, Place], Visit]](dict)
        whole = Outlook(site, self._configs, dead=frozenset())
        for egress, traffic in entering.items():
            for place, visit in whole.follow(egress, traffic, self._loads).items():
                for _, link, _ in visit.steps:
                    self._users[link][egress, place] = visit

    def carry(self, dead: Set[int]) -> tuple[list[float], float]:
        """Each link's load, and the Mbit/s that are lost."""
        outlook, loads = Outlook(self._site, self._configs, dead), self._loads.copy()
        given_up = {*dead, *(self._site.opposite.get(link, link) for link in dead)}
        affected = {key: visit for link in given_up for key, visit in self._users[link].items()}
        changes = defaultdict[str, defaultdict[Place, float]](lambda: defaultdict(float))
        for (egress, place), visit in affected.items():
            for sign, steps in ((-1, visit.steps), (1, outlook.steps_from(place, egress))):
                for share, link, onward in steps:
                    loads[link] += sign * share * visit.traffic
                    changes[egress][onward] += sign * share * visit.traffic
        lost = -sum(_arriving(outlook, e, change, loads) for e, change in changes.items())
        noise = 1e-11 * max(self._loads, default=0)
        return [load if load > noise else 0.0 for load in loads], lost if lost > noise else 0.0


def _arriving(
    outlook: Outlook, egress: str, entering: Mapping[Place, float], loads: list[float]
) -> float:
    visits = outlook.follow(egress, entering, loads)
    return sum(rate * visits[place].arriving for place, rate in entering.items())
