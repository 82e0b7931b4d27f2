"""What the entries of a network do for its traffic: the loads, the paths and their protection."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from splitway.algorithms.planning.routing import Router
from splitway.algorithms.planning.rule_traffic import expected_workload
from splitway.controller.forwarding.model import NEGLIGIBLE, ForwardingModel
from splitway.controller.forwarding.switch import Place
from splitway.controller.forwarding.traffic import ToEgress
from splitway.controller.forwarding.walk import Walk
from splitway.model.failures import link_failures
from splitway.model.forwarding import SwitchConfig, Watch
from splitway.model.inventory import Port
from splitway.model.network import Demands
from splitway.model.ordering import link_ports
from splitway.p4runtime.entries import Tables
from splitway.pipeline import readback
from splitway.service.preview.state import NetworkState

_ALL = 1 - NEGLIGIBLE  # of a pair's traffic
_DECIDED_BY_FLOW = ("reactive", "placement")


class Service(NamedTuple):
    """What a pair with a path gets: whether some cable of it has a detour, and those with none.

    A cable goes by the lowest of its ports.
    """

    has_detours: bool = False
    exposed: frozenset[Port] = frozenset()


class Effects:
    """Follows traffic through the entries of a state, by the one forwarding model.

    Where the controller decides on each flow, the entries do not tell. There, a pair has a path
    if the links give it one, and the loads are not known.
    """

    def __init__(self, state: NetworkState) -> None:
        self._scenario = state.scenario
        self._site = state.scenario.site
        self._dead = state.conditions.dead_links
        self._configs = {node: _config(state.tables.get(node)) for node in self._site.network.nodes}
        self._model = ForwardingModel(self._site, self._configs, self._dead)
        self._is_by_flow = state.scenario.policy.routing.kind in _DECIDED_BY_FLOW
        self._cable_of: dict[int, Port] = {}
        self._links_of: dict[Port, frozenset[int]] = {}
        self._without: dict[Port, ForwardingModel] = {}
        self.cable_names: dict[Port, str] = {}
        ports = link_ports(self._site)
        for failure in link_failures(self._site):
            cable = min(ports[index] for index in failure.links)
            self._cable_of |= dict.fromkeys(failure.links, cable)
            self._links_of[cable] = failure.links
            self.cable_names[cable] = failure.name.removeprefix("link ")

    def loads(self, demands: Demands) -> list[float] | None:
        """The Mbit/s on each link. Demands that start or end at no edge are left out."""
        if self._is_by_flow:
            return None
        edges = self._site.wiring.hosts_at
        between = {pair: rate for pair, rate in demands.items() if edges.keys() >= set(pair)}
        scenario = replace(self._scenario, site=replace(self._site, demands=between))
        workload = expected_workload(scenario, self._dead)
        routed = self._model.carry(workload.demands).loads
        fixed = workload.fixed_loads(self._site.network)
        return [one + other for one, other in zip(routed, fixed, strict=True)]

    def services_toward(self, egress: str) -> Mapping[str, Service]:
        """What each other edge gets whose traffic all reaches an egress."""
        network = self._site.network
        edges = self._site.wiring.hosts_at
        if egress not in edges:
            return {}
        ingresses = [edge for edge in edges if edge != egress]
        if self._is_by_flow:
            reaching = Router(network, network.weights, dead=self._dead).distances_to(egress)
            return {ingress: Service() for ingress in ingresses if ingress in reaching}
        traffic = ToEgress(self._site, egress)
        walk = self._model.walk(traffic, map(Place, ingresses))
        arriving = walk.arriving()
        services = self._services(traffic, walk)
        return {
            ingress: services[Place(ingress)]
            for ingress in ingresses
            if arriving[Place(ingress)] >= _ALL
        }

    def _services(self, traffic: ToEgress, walk: Walk) -> Mapping[Place, Service]:
        """What the traffic at each place gets, there and at all the places that it goes on to."""
        services: dict[Place, Service] = defaultdict(Service)
        for place, visit in walk.visits.items():
            has_detours = False
            exposed: set[Port] = set()
            for step in visit.steps:
                cable = self._cable_of[step.link]
                if self._survives(traffic, place, cable):
                    has_detours = True
                else:
                    exposed.add(cable)
                has_detours |= services[step.onward].has_detours
                exposed |= services[step.onward].exposed
            services[place] = Service(has_detours, frozenset(exposed))
        return services

    def _survives(self, traffic: ToEgress, place: Place, cable: Port) -> bool:
        """Whether the switches alone deliver the traffic at a place once a cable has failed."""
        if not self._configs[place.node].detours:
            return False
        if cable not in self._without:
            dead = self._dead | self._links_of[cable]
            self._without[cable] = ForwardingModel(self._site, self._configs, dead)
        return self._without[cable].walk(traffic, [place]).arriving()[place] >= _ALL


def _config(tables: Tables | None) -> SwitchConfig:
    """As much of a switch's state as takes traffic to an egress. That needs no route."""
    if not tables:
        return SwitchConfig()
    config = readback.config_of(tables | {"routes": {}})
    for (port,) in tables.get("watches", {}):
        assert isinstance(port, int)
        config.watches[port] = Watch(limit=0, hold=0)  # the model asks only which ports have one
    return config
