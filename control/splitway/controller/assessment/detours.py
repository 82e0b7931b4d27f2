"""The loads while the switches go round a failure by themselves."""

from collections import defaultdict
from collections.abc import Set
from typing import NamedTuple

from splitway.algorithms.planning.rule_traffic import Workload
from splitway.algorithms.planning.ttl import MAX_PATH_LINKS, expiring, longest_paths
from splitway.controller.core.agent import Agent
from splitway.controller.core.fabric import Fabric
from splitway.controller.core.garbage import collector_paused
from splitway.controller.core.group_ids import label_group_id
from splitway.controller.factory import make_agents
from splitway.controller.forwarding.model import ForwardingModel
from splitway.controller.forwarding.switch import Place
from splitway.controller.forwarding.traffic import ToEgress
from splitway.controller.forwarding.walk import Step
from splitway.controller.routing.label_routing import LabelRouting
from splitway.model.network import by_destination
from splitway.model.scenario import Scenario

_ROUNDING = 1e-11  # of the highest load: what may be left where traffic was added and taken off


class OnDetours(NamedTuple):
    """Each link's offered load, and the Mbit/s that are `lost`, which include the `expired`."""

    loads: list[float]
    lost: float
    expired: float


class _Usual(NamedTuple):
    """The traffic at a place with nothing broken, and the most links that it has crossed."""

    rate: float
    steps: list[Step]
    depth: int


class Detours:
    """Works out the loads after a failure, under the entries that the controller would write.

    Loads are linear in the traffic. So for a failure it follows only the difference: what is taken
    off the paths behind the dead links, and what is put on the alternatives.
    """

    @collector_paused()
    def __init__(self, scenario: Scenario, workload: Workload) -> None:
        site = scenario.site
        fabric = Fabric(site, transports={}, clock=lambda: 0.0)
        routing, *_ = make_agents(fabric, scenario)
        self._site = site
        self._configs = fabric.configs
        self._entering = _entering(workload, routing)
        self._traffic = {egress: ToEgress(site, egress) for egress in self._entering}
        self._loads = [0.0] * len(site.network.links)
        self._senders: dict[int, dict[tuple[str, Place], _Usual]] = defaultdict(dict)
        """For each link, the egresses and places whose traffic crosses it next."""
        self._too_far: set[str] = set()
        """The egresses to which some path is too long for a TTL, with nothing broken."""
        intact = ForwardingModel(site, self._configs)
        for egress in self._entering:
            self._note_usual_paths(intact, egress)

    def carry(self, dead: Set[int]) -> OnDetours:
        """What becomes of the traffic once the switches have noticed these links."""
        model = ForwardingModel(self._site, self._configs, dead)
        loads = self._loads.copy()
        changes: dict[str, dict[Place, float]] = defaultdict(lambda: defaultdict(float))
        detour_starts: dict[str, list[tuple[int, Place]]] = defaultdict(list)
        for (egress, place), usual in self._affected(dead).items():
            steps = model.visit(self._traffic[egress], place).steps
            detour_starts[egress] += [(usual.depth + 1, step.onward) for step in steps]
            _shift(-usual.rate, usual.steps, loads, changes[egress])
            _shift(usual.rate, steps, loads, changes[egress])

        lost = 0.0
        too_far = set(self._too_far)
        for egress, change in changes.items():
            walk = model.walk(self._traffic[egress], change)
            walk.spread(change, loads)
            arriving = walk.arriving()
            lost -= sum(rate * arriving[place] for place, rate in change.items())
            ahead = longest_paths(walk.steps())
            if any(depth + ahead[place] > MAX_PATH_LINKS for depth, place in detour_starts[egress]):
                too_far.add(egress)

        expired = sum((self._expired(model, egress) for egress in sorted(too_far)), 0.0)
        noise = _ROUNDING * max(self._loads, default=0)
        return OnDetours(
            loads=[load if load > noise else 0.0 for load in loads],
            lost=expired + (lost if lost > noise else 0.0),
            expired=expired,
        )

    def _note_usual_paths(self, intact: ForwardingModel, egress: str) -> None:
        entering = self._entering[egress]
        walk = intact.walk(self._traffic[egress], entering)
        rates = walk.spread(entering, self._loads)
        depths = walk.depths()
        for place, steps in walk.steps().items():
            usual = _Usual(rates[place], steps, depths[place])
            for step in steps:
                self._senders[step.link][egress, place] = usual
        if max(depths.values()) > MAX_PATH_LINKS:
            self._too_far.add(egress)

    def _affected(self, dead: Set[int]) -> dict[tuple[str, Place], _Usual]:
        """What is sent into a failed cable. A switch avoids it even if one direction works."""
        avoided = {*dead, *(self._site.opposite.get(link, link) for link in dead)}
        affected: dict[tuple[str, Place], _Usual] = {}
        for link in avoided:
            affected |= self._senders[link]
        return affected

    def _expired(self, model: ForwardingModel, egress: str) -> float:
        """Of the traffic that has a path to an egress, the Mbit/s whose TTL runs out on it."""
        entering = self._entering[egress]
        walk = model.walk(self._traffic[egress], entering)
        arriving = walk.arriving()
        ends = expiring(walk.steps(), entering)
        return sum(rate * arriving[place] for place, rate in ends.items())


def _entering(workload: Workload, routing: Agent) -> dict[str, dict[Place, float]]:
    """For each egress, the Mbit/s that start at each ingress's route, and on each rule's LSP."""
    entering = {
        egress: {Place(source): rate for source, rate in sources.items()}
        for egress, sources in by_destination(workload.demands).items()
    }
    if isinstance(routing, LabelRouting):
        for path, rate in workload.on_paths.items():
            start = Place(path[0], group=label_group_id(routing.label_of_path(path)))
            entering.setdefault(path[-1], {})[start] = rate
    return entering


def _shift(rate: float, steps: list[Step], loads: list[float], rates: dict[Place, float]) -> None:
    """Add a rate, which may be negative, to the links of some steps and the places behind them."""
    for share, link, onward in steps:
        loads[link] += share * rate
        rates[onward] += share * rate
