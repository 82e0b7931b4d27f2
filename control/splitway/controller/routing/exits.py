"""Routes whose exit can change: to a next hop that may die, or at several edges."""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Mapping, Set

from splitway.algorithms.planning.exits import downstream_first
from splitway.algorithms.planning.routing import Router
from splitway.controller.core.agent import Agent
from splitway.controller.core.fabric import Fabric
from splitway.controller.core.subjects import Component
from splitway.controller.routing.exit_choices import (
    Choice,
    ExitChooser,
    Way,
    choice_in,
    set_choice,
)
from splitway.controller.routing.hop_by_hop import HopByHopRouting
from splitway.controller.routing.label_routing import LabelRouting
from splitway.controller.routing.route_edits import RouteEdits
from splitway.errors import InputError
from splitway.model.exits import Exit
from splitway.model.forwarding import FIRST_ROUTER_HOP, Egress, Group, Hop, SubnetHop, Verdict
from splitway.model.settings.policy import PolicySettings
from splitway.pipeline import schema

_Ways = dict[int, dict[str, Way]]
"""By set, and then by node."""

_Step = dict[tuple[str, int], Choice]
"""Changes that are safe in any order, by node and set."""


class ExitRouting(Agent):
    """Points each set of prefixes at the nearest exit that works, over the paths of the `routing`.

    A switch changes only after all that it will send to, so no two ever bounce a packet. An edge
    whose own next hop is dead is then one more ingress, and sends on what still comes to it.
    A prefix or a subnet that a reload moves is changed in the same order.
    """

    interval = 0.5

    def __init__(self, fabric: Fabric, settings: PolicySettings, routing: Agent) -> None:
        super().__init__(fabric)
        site = fabric.site
        if not isinstance(routing, LabelRouting | HopByHopRouting):
            cause = (
                f"{settings.routing.kind} routing takes each prefix to one host with a port of its"
                " own; for next hops on subnets, or a prefix at several edges, use another routing"
            )
            raise InputError(site.network.name, cause, place="routes")
        self._routing = routing
        self._has_labels = isinstance(routing, LabelRouting)
        self._has_pins = self._has_labels and bool(settings.pin_idle)
        self._nodes = list(site.wiring.hosts_at if self._has_labels else fabric.configs)
        self._hops: dict[Exit, Hop] = {}
        self._new_exits: set[Exit] = set()  # that a running network has just been given
        self._edits = RouteEdits(fabric)
        self._has_pending_writes = False

    def prepare(self) -> None:
        """Give each next hop its id, and each set its exits, or for a start the adopted ones."""
        self._add_next_hops()
        wanted = self._wanted()
        adopted = self.fabric.adopted
        known = {node: self._sets_known_to(node) for node in self._nodes}
        for number, ways in wanted.items():
            for node, way in ways.items():
                choice = self._adopted_choice(node, number) if number in known[node] else way.choice
                set_choice(self.fabric.configs[node], number, choice)
        self._edits.hold_back(
            self._nodes,
            lambda number: self._in_steps(
                wanted[number] if number in wanted else self._ways_to_edge(number)
            ),
        )
        self._has_pending_writes = bool(adopted)

    async def run_round(self) -> None:
        """Finish a change that a failed write stopped."""
        if self._has_pending_writes:
            await self.follow_topology()

    async def follow_topology(self) -> None:
        """Move every set to the exits that are now the nearest."""
        fabric = self.fabric
        async with fabric.lock:
            self._has_pending_writes = True
            down = set(fabric.down)
            wanted = self._wanted()
            # The first step is empty: what it confirms, the others rely on.
            for step in ({}, *self._steps_to(wanted)):
                if not await self._take(step, down):
                    return
            while self._edits.release_next():
                if not await fabric.commit_step(down):
                    return
            self._has_pending_writes = bool(self._unheard()) or any(
                self._differs(node, number, way)
                for number, ways in wanted.items()
                for node, way in ways.items()
            )
        self._report(wanted)

    def _add_next_hops(self) -> None:
        """Have the switches resolve and watch their next hops. One that was held keeps its id."""
        fabric = self.fabric
        wiring = fabric.site.wiring
        is_at_work = any(held.groups for held in fabric.adopted.values())
        for host in wiring.direct_hosts:
            self._hops[Exit(host.node, host.port)] = Hop(host.port)
        for next_hop in wiring.next_hops:
            node = next_hop.node
            config = fabric.configs[node]
            held = fabric.adopted[node].subnet_hops if node in fabric.adopted else {}
            hop = SubnetHop(next_hop.port, next_hop.address)
            ids = range(FIRST_ROUTER_HOP, fabric.table_sizes[schema.NEXT_HOPS_TABLE])
            own = (id_ for id_, other in held.items() if other == hop)
            free = (id_ for id_ in ids if id_ not in config.subnet_hops and id_ not in held)
            hop_id = next(itertools.chain(own, free), None)
            if hop_id is None:
                cause = f"a switch has room for {len(ids)} next hops, old and new together"
                raise InputError(fabric.site.network.name, cause, place=f"switch {node}")
            config.subnet_hops[hop_id] = hop
            config.mtus[hop_id] = wiring.host_mtu
            exit_ = Exit(node, next_hop.port, next_hop.address)
            self._hops[exit_] = Hop(hop_id)
            if is_at_work and hop_id not in held and not fabric.daemons:
                self._new_exits.add(exit_)

    def _unheard(self) -> set[Exit]:
        """The new exits that have yet to answer ARP or be given up. Until then, others serve."""
        fabric = self.fabric
        resolved = {
            Exit(node, *key)
            for node in {exit_.node for exit_ in self._new_exits}
            for key, mac in fabric.configs[node].arp_entries.items()
            if mac is not None
        }
        self._new_exits -= resolved | {Exit(*key) for key in fabric.neighbors.dead}
        return self._new_exits

    def _sets_known_to(self, node: str) -> Set[int]:
        """The sets for which a switch must start from what it holds, be that no entry.

        A blank one waits for the others. One at work is not held up by the old entries of a
        switch that returns to the scenario.
        """
        adopted = self.fabric.adopted
        held = adopted.get(node)
        if not held or not held.groups:
            return {number for other in adopted.values() for number in other.exits}
        named = (route.number for route in set(held.routes.values()) if isinstance(route, Egress))
        return {*held.exits, *named}

    def _adopted_choice(self, node: str, number: int) -> Choice:
        held = self.fabric.adopted.get(node)
        return choice_in(held, number) if held else None

    def _wanted(self) -> _Ways:
        """The ways of the switches that can be changed.

        Beside OSPF they agree with the routers, which learn of no dead next hop. An edge that
        sent on would only get the packet back, so it answers with host unreachable.
        """
        fabric = self.fabric
        nodes = self._nodes
        dead: set[Exit] = set()
        if not fabric.daemons:
            nodes = [node for node in nodes if node not in fabric.down]
            dead = {Exit(*key) for key in fabric.neighbors.dead}
        chooser = self._chooser(dead)
        unheard = self._unheard()
        wanted = {}
        for number, exit_set in fabric.site.exit_sets.items():
            tiers = (tier - unheard if tier - unheard - dead else tier for tier in exit_set.tiers)
            ways = chooser.ways(tuple(tiers), nodes)
            if self._has_labels and fabric.down:
                self._keep_silent_exits(number, ways, dead)
            wanted[number] = ways
        return wanted

    def _ways_to_edge(self, number: int) -> dict[str, Way]:
        """The ways of the prefixes that only the edge with this number has."""
        numbers = self.fabric.site.network.switch_numbers
        exits = frozenset(Exit(node) for node in self._nodes if numbers[node] == number)
        return self._chooser(dead=set()).ways((exits,), self._nodes)

    def _chooser(self, dead: Set[Exit]) -> ExitChooser:
        network = self.fabric.site.network
        routing = self._routing
        weights = routing.weights if isinstance(routing, HopByHopRouting) else network.weights
        router = Router(network, weights, dead=self.fabric.excluded_links)
        return ExitChooser(self.fabric, router, self._hops, dead, self._has_labels)

    def _keep_silent_exits(self, number: int, ways: dict[str, Way], dead: Set[Exit]) -> None:
        """An edge with no other exit keeps one whose switch is down, as that may be forwarding."""
        fabric = self.fabric
        numbers = fabric.site.network.switch_numbers
        exits = frozenset().union(*fabric.site.exit_sets[number].tiers) - dead
        silent = {Egress(numbers[exit_.node]) for exit_ in exits if exit_.node in fabric.down}
        for node, way in ways.items():
            present = fabric.configs[node].exits.get(number)
            if way.choice is None and present in silent:
                ways[node] = Way(choice_in(fabric.configs[node], number))

    def _in_steps(self, ways: Mapping[str, Way]) -> Iterator[Set[str]]:
        return map(set, downstream_first({node: way.onward for node, way in ways.items()}))

    def _differs(self, node: str, number: int, way: Way) -> bool:
        return way.choice != choice_in(self.fabric.configs[node], number)

    def _steps_to(self, wanted: _Ways) -> list[_Step]:
        steps: defaultdict[int, _Step] = defaultdict(dict)
        for number, ways in wanted.items():
            changing = {node for node, way in ways.items() if self._differs(node, number, way)}
            for depth, nodes in enumerate(self._in_steps(ways) if changing else ()):
                for node in nodes & changing:
                    steps[depth][node, number] = ways[node].choice
        return [steps[depth] for depth in sorted(steps)]

    async def _take(self, step: _Step, down: Set[str]) -> bool:
        """Make a step's changes, and return whether the next may follow.

        A pin or an exact entry would hold its flow to the old exit, which may by now send it back.
        So pins go with the step, and again after it, for those that were learnt meanwhile.
        """
        configs = self.fabric.configs
        pinning = set()
        for (node, number), choice in step.items():
            config = configs[node]
            if config.flows:
                old = config.egress_target(number) or Verdict.DROP
                config.flows = {flow: to for flow, to in config.flows.items() if to != old}
            is_labelled = isinstance(choice, Egress) or isinstance(config.exits.get(number), Egress)
            if self._has_pins and is_labelled:
                pinning.add(node)
            set_choice(config, number, choice)
        for _ in range(2 if pinning else 1):
            for node in pinning:
                configs[node].flush_pins()
            if not await self.fabric.commit_step(down):
                return False
        return True

    def _report(self, wanted: _Ways) -> None:
        """Name the prefixes that no switch can deliver."""
        sets = self.fabric.site.exit_sets
        lost = [
            sets[number].prefixes
            for number, ways in wanted.items()
            if not sets[number].is_connected
            and not any(isinstance(way.choice, Egress | Group) for way in ways.values())
        ]
        problem = None
        if lost:
            others = sum(map(len, lost)) - 1
            named = f"{lost[0][0]} and {others:,} more" if others else lost[0][0]
            problem = f"no exit is left for {named}"
        self.fabric.report(Component.ROUTES, problem)
