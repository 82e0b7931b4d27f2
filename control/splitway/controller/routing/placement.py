"""Routing by placed rules, with the controller as the way out for everything else."""

import asyncio
import hashlib
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from splitway.algorithms.labels.paths import one_link_each
from splitway.algorithms.placement.problem import Problem
from splitway.algorithms.placement.solver import solve
from splitway.algorithms.planning.routing import Router
from splitway.controller.core.agent import Agent
from splitway.controller.core.fabric import Fabric
from splitway.controller.core.group_ids import port_group_id
from splitway.controller.core.packets import Discard, PacketIn
from splitway.controller.core.subjects import Component
from splitway.controller.routing.placed_rules import Placed, PlacedRules
from splitway.controller.routing.placement_delivery import SlowPath
from splitway.controller.routing.placement_rates import PatternRates
from splitway.errors import SplitwayError
from splitway.model.forwarding import ANYWHERE, FiveTuple, NoteKind, SwitchConfig, Target, Verdict
from splitway.model.network import Network
from splitway.model.plan import Shares
from splitway.model.policy_flows import Pattern, PolicyFlow
from splitway.model.precedence import Precedence, overlaps
from splitway.model.settings.policy import PolicySettings
from splitway.model.settings.routing import PlacementSettings
from splitway.traffic.frames import five_tuple_of

_INPUTS_NOTE = NoteKind.PLACEMENT_INPUTS, 0
_LEAST_CAPACITY = 1e-9  # what a full link is left with, since a capacity must be positive


class _Task(NamedTuple):
    """Flows to place, and the room that there is for them."""

    network: Network
    flows: Sequence[PolicyFlow]
    limits: PlacementSettings


class _Load(NamedTuple):
    """The Mbit/s that some flows put on each link, on each egress, and on the controller."""

    links: Mapping[int, float]
    egresses: Mapping[str, float]
    punted: float


class PlacedRouting(Agent):
    """Routes as much as the switches' memory allows by rules, and the rest by the controller.

    It places rules for the file's rates at first, and then for the measured ones.
    When links come or go, the patterns that they do not affect keep their rules, and the others
    share the room that is left. All are placed anew only where that gains `threshold`.
    """

    def __init__(self, fabric: Fabric, settings: PolicySettings, own: PlacementSettings) -> None:
        super().__init__(fabric)
        self.interval = own.interval
        self.on_punt: list[Callable[[FiveTuple, Pattern | None, int], None]] = []
        """Each is told of a packet that no rule took: its flow, its pattern and its bytes."""
        self._own = own
        self._precedence = Precedence(fabric.site.flows)
        self.rules = PlacedRules(fabric, own.controller, self._precedence)
        self._rates = PatternRates(fabric, own.controller)
        self.slow_path = SlowPath(fabric, self._rates.members, self._precedence)
        self._placing: asyncio.Task[None] | None = None
        self._excluded: frozenset[int] = frozenset()
        self._has_gaps = False  # patterns may have lost their rules, or there may be new room
        self._is_review_due = False  # placing everything anew may gain something
        self._has_pending_writes = False
        inputs = repr(
            (fabric.site.network.links, fabric.site.flows, own.model_dump(exclude={"flows"}))
        )
        self._digest = int.from_bytes(hashlib.sha256(inputs.encode()).digest()[:8])
        self._config = fabric.configs[own.controller]
        self._config.punt_rates = dict.fromkeys(self._config.ports, settings.punt_rate)

    def prepare(self) -> None:
        """Start from the rules and the rates that were adopted, or else from a placement."""
        self._excluded = self.fabric.excluded_links
        placed: Placed = {}
        defaults: dict[str, Target] = {}
        for node, held in self.fabric.adopted.items():
            for rule in held.rules:
                if rule.target is not Verdict.USE_ROUTES:
                    placed.setdefault(Pattern.of(rule.match), {})[node] = rule.target
            default = held.routes.get(ANYWHERE)
            if isinstance(default, int):
                defaults[node] = default
        notes = self.fabric.adopted.get(self._own.controller, SwitchConfig()).notes
        is_same_input = notes.get(_INPUTS_NOTE) == self._digest
        if is_same_input:
            self._rates.adopt(notes)
        else:  # the priorities and shields of another scenario do not hold in this one
            for pair in overlaps({*placed, *self._rates.members}):
                for pattern in pair:
                    placed.pop(pattern, None)
        if is_same_input or not defaults:
            self._config.notes[_INPUTS_NOTE] = self._digest
        self._is_review_due = bool(defaults)
        if not defaults:
            placed, _ = self._place(self._task(keeping={}), self._excluded)
            defaults = {node: self.rules.target_of(min(out)) for node, out in self._tree().items()}
        self.rules.start_with(placed, defaults)

    async def follow_topology(self) -> None:
        """Mend the default paths, and place the patterns that have lost their rules."""
        async with self.fabric.lock:
            await self._follow_links()
        self._start_placing()

    async def run_round(self) -> None:
        """Measure the rates, and place for them beside the rounds."""
        self._is_review_due |= await self._rates.measure(self.rules)
        self._start_placing()

    async def handle_packets(self, packets: Sequence[PacketIn]) -> bool:
        """Count what came down the default path, and deliver it if that is wanted."""
        for packet in packets:
            flow = five_tuple_of(packet.frame)
            if flow is None:
                self.fabric.packets.discard(packet, Discard.NO_ROUTE)
                continue
            pattern = self.slow_path.pattern_of(flow)
            self._rates.punted[pattern] += len(packet.frame)
            for listener in self.on_punt:
                listener(flow, pattern, len(packet.frame))
            if self._own.unmatched == "deliver":
                self.slow_path.deliver(packet, flow, pattern)
            else:
                self.fabric.packets.discard(packet, Discard.POLICY)
        return True

    def _tree(self) -> dict[str, Shares]:
        """The default paths: one shortest path from each switch to the controller's."""
        network = self.fabric.site.network
        router = Router(network, network.weights, dead=self.fabric.excluded_links)
        return one_link_each(router.shares_toward(self._own.controller))

    async def _follow_links(self) -> bool:
        """Move the default paths to the live links, and return whether every write succeeded.

        The caller holds the fabric's lock.
        """
        excluded = self.fabric.excluded_links
        count = len(self.rules.placed)
        members = self._rates.members
        ingresses = {
            pattern: [flow.ingress for flow in members.get(pattern, ())]
            for pattern in self.rules.placed
        }
        is_done = await self.rules.change_defaults(self._tree(), ingresses)
        if not is_done or excluded != self._excluded or len(self.rules.placed) < count:
            self._has_gaps = True
        if self._excluded - excluded:  # a link is back
            self._is_review_due = True
        self._excluded = excluded
        self._has_pending_writes = not is_done
        return is_done

    def _start_placing(self) -> None:
        is_placing = self._placing and not self._placing.done()
        if (self._has_gaps or self._is_review_due) and not is_placing:
            self._placing = self.fabric.spawn(self._place_again())

    async def _place_again(self) -> None:
        """Fill the gaps, and then review the whole placement, as far as either is due.

        A write that fails leaves its flag set, so the next round goes on.
        """
        while self._has_gaps or self._is_review_due:
            async with self.fabric.lock:
                is_behind = self._has_pending_writes or self._excluded != self.fabric.excluded_links
                if is_behind and not await self._follow_links():
                    return
            fills_gaps = self._has_gaps
            excluded = self._excluded
            keeping: Placed = {}
            if fills_gaps:
                keeping = {pattern: dict(rules) for pattern, rules in self.rules.placed.items()}
            try:
                placed, value = await asyncio.to_thread(self._place, self._task(keeping), excluded)
            except SplitwayError as error:
                self.fabric.report(Component.PLACEMENT, str(error))
                return
            self.fabric.report(Component.PLACEMENT, None)
            async with self.fabric.lock:
                if not excluded == self._excluded == self.fabric.excluded_links:
                    continue
                if fills_gaps:
                    is_done = await self.rules.move_to(keeping | placed)
                    self._has_gaps = not is_done
                else:
                    is_done = await self._replace_all(placed, value)
                    self._is_review_due = not is_done
            if not is_done:
                self._has_pending_writes = True
                return

    async def _replace_all(self, placed: Placed, value: float) -> bool:
        """Move to a new placement if it gains enough, and return whether no write failed.

        Rules that were placed for another scenario go, whatever the gain.
        """
        present = sum(self.rules.value_of(flow) for flow in self._rates.flows)
        if _INPUTS_NOTE in self._config.notes and value <= present * (1 + self._own.threshold):
            return True
        if not await self.rules.move_to(placed):
            return False
        self._config.notes[_INPUTS_NOTE] = self._digest
        await self.fabric.commit()
        return True

    def _task(self, keeping: Placed) -> _Task:
        """The flows of the other patterns, with the memory and the capacities that are left."""
        network = self.fabric.site.network
        load = self._load_of(keeping)
        links = tuple(
            replace(link, capacity=max(link.capacity - load.links.get(index, 0), _LEAST_CAPACITY))
            for index, link in enumerate(network.links)
        )
        flows = [flow for flow in self._rates.flows if flow.pattern not in keeping]
        return _Task(replace(network, links=links), flows, self._limits_left(keeping, load))

    def _load_of(self, placed: Placed) -> _Load:
        """The load of these patterns' flows, under the present rules."""
        links: dict[int, float] = defaultdict(float)
        egresses: dict[str, float] = defaultdict(float)
        punted = 0.0
        for flow in self._rates.flows:
            if flow.pattern not in placed:
                continue
            path = self.rules.path_of(flow)
            for link in set(path.links):
                links[link] += flow.rate
            last_target = placed[flow.pattern].get(path.end)
            if last_target is None:
                punted += flow.rate
            elif last_target is not Verdict.DROP:
                egresses[path.end] += flow.rate
        return _Load(links, egresses, punted)

    def _limits_left(self, keeping: Placed, load: _Load) -> PlacementSettings:
        """The settings, less the memory and the capacities that the kept patterns take."""
        own = self._own
        kept = [(node, pattern) for pattern, nodes in keeping.items() for node in nodes]
        entries = Counter(node for node, _ in (*kept, *self._precedence.shields(kept)))
        memory_at = dict(own.memory_at)
        for node, used in entries.items():
            memory_at[node] = max(own.memory_at.get(node, own.memory) - used, 0)

        egress_capacity_at = dict(own.egress_capacity_at)
        for node, rate in load.egresses.items():
            capacity = own.egress_capacity_at.get(node, own.egress_capacity)
            if capacity is not None:
                egress_capacity_at[node] = max(capacity - rate, 0)

        controller_capacity = own.controller_capacity
        if controller_capacity:
            controller_capacity = max(controller_capacity - load.punted, 0)
        left = {
            "memory_at": memory_at,
            "egress_capacity_at": egress_capacity_at,
            "controller_capacity": controller_capacity,
        }
        return own.model_copy(update=left)

    def _place(self, task: _Task, excluded: frozenset[int]) -> tuple[Placed, float]:
        """The rules and the value that they deliver. This is slow, and runs in a thread."""
        live, indices = task.network.without(excluded)
        connected = Router(live, live.weights).distances_to(self._own.controller)
        flows = [flow for flow in task.flows if flow.ingress in connected]
        if not flows:
            return {}, 0.0
        problem = Problem(live, flows, task.limits, self._precedence)
        placement = solve(problem, self._own.method, tighten=False)
        placed: Placed = {}
        for node, pattern, _, link, drops in placement.rules:
            target: Target
            if link is not None:
                target = self.rules.target_of(indices[link])
            elif drops:
                target = Verdict.DROP
            else:
                target = port_group_id(self.slow_path.host_at(node, pattern.dst).port)
            placed.setdefault(pattern, {})[node] = target
        return placed, placement.satisfied * sum(max(flow.values.values()) for flow in flows)
