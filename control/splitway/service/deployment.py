"""A scenario as the daemon runs it: planned, fitted to the running network, and checked."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from splitway.controller.factory import require_tables_fit, with_plan
from splitway.errors import InputError
from splitway.model.inventory import Identity, Inventory, inventory_of
from splitway.model.ordering import in_order_of, running_link_order
from splitway.model.scenario import Scenario
from splitway.model.settings.connections import Endpoint
from splitway.model.site import Site
from splitway.pipeline.compiled import pipeline_codec
from splitway.pipeline.identity import Notes, notes_of
from splitway.pipeline.schema import NOTES_TABLE


@dataclass(frozen=True)
class Deployment:
    """A scenario together with the switches that are to run it.

    `written` is the scenario as it was read, and `scenario` has the running network's numbers.

    Beside OSPF, only the plan's SDN nodes are switches.
    """

    written: Scenario
    scenario: Scenario
    inventory: Inventory
    first_port: int
    is_beside_ospf: bool

    @cached_property
    def endpoints(self) -> Mapping[str, Endpoint]:
        """The P4Runtime endpoint of each node that is a switch."""
        endpoints = self.scenario.endpoints(self.first_port)
        if self.is_beside_ospf and self.scenario.plan:
            sdn_nodes = set(self.scenario.plan.sdn_nodes)
            return {node: endpoint for node, endpoint in endpoints.items() if node in sdn_nodes}
        return endpoints

    @cached_property
    def notes(self) -> Mapping[str, Notes]:
        """What each switch is to remember. A router cannot, so every switch does it for them."""
        numbers = self.scenario.site.network.switch_numbers
        routers = [number for node, number in numbers.items() if node not in self.endpoints]
        notes = {}
        for node in self.endpoints:
            part = self.inventory.part_around([numbers[node], *routers])
            notes[node] = notes_of(Identity(numbers[node], part))
        return notes

    def is_wired_as(self, other: "Deployment") -> bool:
        """Whether both give the same numbers and ports."""
        return inventory_of(self.scenario.site) == inventory_of(other.scenario.site)

    def in_order_of(self, running: Site) -> "Deployment":
        """This deployment, before it is planned, in the order that breaks ties as they are now."""
        links = running_link_order(self.scenario.site, running)
        if links is None:
            return self
        written = in_order_of(self.written, running, links)
        return replace(self, written=written, scenario=in_order_of(self.scenario, running, links))

    def planned(self, earlier: "Deployment | None" = None) -> "Deployment":
        """This deployment with its plan made. Raises if it cannot run. This is slow.

        The plan of an `earlier` deployment of the same file is kept, unless rules tie it to the
        hosts' addresses.
        """
        scenario = self.scenario
        if self.is_beside_ospf and scenario.site.drained:
            cause = "OSPF's routers would go on using it; raise the costs of its links in OSPF"
            raise InputError("--legacy", cause, place=f"drained {scenario.site.drained[0].name}")
        if earlier and earlier.scenario.plan and not scenario.policy.rules:
            plan = replace(earlier.scenario.plan, network=scenario.site.network)
            scenario = replace(scenario, plan=plan)
        scenario = with_plan(scenario)
        require_tables_fit(scenario)
        is_hybrid = scenario.plan and scenario.plan.sdn_nodes and not scenario.plan.uses_labels
        if self.is_beside_ospf and not is_hybrid:
            raise InputError("--legacy", "the routing should be a hybrid plan, with SDN nodes")
        deployment = replace(self, scenario=scenario)
        deployment._require_distinct_switches()
        deployment._require_notes_fit()
        return deployment

    def _require_distinct_switches(self) -> None:
        nodes: dict[Endpoint, str] = {}
        for node, endpoint in self.endpoints.items():
            other = nodes.setdefault(endpoint, node)
            if other != node:
                cause = f"{other} and {node} would both be the switch at {endpoint.address}"
                raise InputError(self.scenario.site.network.name, cause, place="switches")

    def _require_notes_fit(self) -> None:
        """Raise unless the notes fit twice, as an update holds the old beside the new."""
        room = pipeline_codec().sizes[NOTES_TABLE] // 2
        for node, notes in self.notes.items():
            if len(notes) > room:
                cause = (
                    f"the names and cables that it must remember take {len(notes):,} notes, and"
                    f" there is room for {room:,}; shorter names take fewer"
                )
                raise InputError(self.scenario.site.network.name, cause, place=f"switch {node}")
