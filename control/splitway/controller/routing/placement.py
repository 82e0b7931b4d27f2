"""Routing by placed rules, with the controller as the way out for everything else."""

import asyncio
import hashlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from splitway.algorithms.labels.paths import one_link_each
from splitway.algorithms.placement.problem import Problem
from splitway.algorithms.placement.solver import solve
from splitway.algorithms.planning.routing import Router
from splitway.controller.core.agent import Agent
from splitway.controller.core.fabric import Fabric
from splitway.controller.core.packets import Discard, PacketIn
from splitway.controller.core.wired_state import port_group_id
from splitway.controller.routing.placed_rules import Placed, PlacedRules
from splitway.controller.routing.placement_delivery import SlowPath
from splitway.controller.routing.placement_rates import PatternRates
from splitway.errors import SplitwayError
from splitway.model.forwarding import ANYWHERE, NoteKind, SwitchConfig, Target, Verdict
from splitway.model.network import Network
from splitway.model.plan import Shares
from splitway.model.policy_flows import Pattern, PolicyFlow
from splitway.model.precedence import Precedence, overlaps
from splitway.model.settings.policy import PolicySettings
from splitway.model.settings.routing import PlacementSettings
from splitway.pipeline import schema
from splitway.traffic.frames import five_tuple_of

_INPUTS_NOTE = NoteKind.PLACEMENT_INPUTS, 0
_LEAST_CAPACITY = 1e-9


class _Task(NamedTuple):
    """Flows to place, and the room that there is for them."""

    network: Network
    flows: Sequence[PolicyFlow]
    limits: PlacementSettings


class PlacedRouting(Agent):
    """Places for the file's rates at first, and then for the measured ones.

    When links come or go, the patterns that they do not affect keep their rules, and the others
    share the room that is left. All are placed anew only where that gains `threshold`.
    """

    def __init__(self, fabric: Fabric, settings: PolicySettings, own: PlacementSettings) -> None:
        super().__init__(fabric)
        self.interval = own.interval
        self._own = own
        self._precedence = Precedence(fabric.site.flows)
        self._rules = PlacedRules(fabric, own.controller, self._precedence)
        self._rates = PatternRates(fabric, own.controller)
        self._slow_path = SlowPath(fabric, self._rates.members, self._precedence)
        self._placing: asyncio.Task[None] | None = None
        self._excluded = frozenset[int]()
        self._has_gaps = self._is_review_due = self._has_pending_writes = False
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
            if isinstance(target := held.routes.get(ANYWHERE), int):
                defaults[node] = target
        notes = self.fabric.adopted.get(self._own.controller, SwitchConfig()).notes
        is_same_input = notes.get(_INPUTS_NOTE) == self._digest
        if is_same_input:
            self._rates.adopt(notes)
        else:  # the priorities and shields of another scenario do not hold in this one
            unclear = {each for pair in overlaps({*placed, *self._rates.members}) for each in pair}
            placed = {pattern: own for pattern, own in placed.items() if pattern not in unclear}
        if is_same_input or not defaults:
            self._config.notes[_INPUTS_NOTE] = self._digest
        self._is_review_due = bool(defaults)
        if not defaults:
            placed, _ = self._place(self._task(keeping={}), self._excluded)
            defaults = {node: self._rules.target_of(min(out)) for node, out in self._tree().items()}
        self._rules.start_with(placed, defaults)

    async def follow_topology(self) -> None:
        """Mend the default paths, and place the patterns that have lost their rules."""
        async with self.fabric.lock:
            await self._follow_links()
        self._start_placing()

    async def run_round(self) -> None:
        """Measure the rates, and place for them beside the rounds."""
        self._is_review_due |= await self._rates.measure(self._rules)
        self._start_placing()

    async def handle_packets(self, packets: Sequence[PacketIn]) -> bool:
        """Count what came down the default path, and deliver it if that is wanted."""
        for packet in packets:
            if (flow := five_tuple_of(packet.frame)) is None:
                self.fabric.packets.discard(packet, Discard.NO_ROUTE)
                continue
            self._rates.punted[pattern := self._slow_path.pattern_of(flow)] += len(packet.frame)
            if self._own.unmatched == "deliver":
                self._slow_path.deliver(packet, flow, pattern)
            else:
                self.fabric.packets.discard(packet, Discard.POLICY)
        return True

    def _tree(self) -> dict[str, Shares]:
        network = self.fabric.site.network
        router = Router(network, network.weights, dead=self.fabric.excluded_links)
        return one_link_each(router.shares_toward(self._own.controller))

    async def _follow_links(self) -> bool:
        """Return whether every write succeeded. The caller holds the fabric's lock."""
        excluded = self.fabric.excluded_links
        count = len(self._rules.placed)
        members = self._rates.members
        ingresses = {p: [f.ingress for f in members.get(p, ())] for p in self._rules.placed}
        is_done = await self._rules.change_defaults(self._tree(), ingresses)
        self._has_gaps |= (
            not is_done or excluded != self._excluded or len(self._rules.placed) < count
        )
        self._is_review_due |= not self._excluded <= excluded
        self._excluded = excluded
        self._has_pending_writes = not is_done
        return is_done

    def _start_placing(self) -> None:
        is_placing = self._placing and not self._placing.done()
        if (self._has_gaps or self._is_review_due) and not is_placing:
            self._placing = self.fabric.spawn(self._place_again())

    async def _place_again(self) -> None:
        """A write that fails leaves its flag set, so the next round goes on."""
        while self._has_gaps or self._is_review_due:
            async with self.fabric.lock:
                is_behind = self._has_pending_writes or self._excluded != self.fabric.excluded_links
                if is_behind and not await self._follow_links():
                    return
            fills_gaps = self._has_gaps
            excluded = self._excluded
            keeping = {p: dict(own) for p, own in self._rules.placed.items()} if fills_gaps else {}
            try:
                placed, value = await asyncio.to_thread(self._place, self._task(keeping), excluded)
            except SplitwayError as error:
                self.fabric.report("placement", str(error))
                return
            self.fabric.report("placement", None)
            async with self.fabric.lock:
                if not excluded == self._excluded == self.fabric.excluded_links:
                    continue
                if fills_gaps:
                    self._has_gaps = not await self._rules.move_to(keeping | placed)
                    is_done = not self._has_gaps
                else:
                    self._is_review_due = not (is_done := await self._replace_all(placed, value))
            if not is_done:
                self._has_pending_writes = True
                return

    async def _replace_all(self, placed: Placed, value: float) -> bool:
        """Rules that were placed for another scenario go, whatever the gain."""
        present = sum(self._rules.value_of(flow) for flow in self._rates.flows)
        if _INPUTS_NOTE in self._config.notes and value <= present * (1 + self._own.threshold):
            return True
        if not await self._rules.move_to(placed):
            return False
        self._config.notes[_INPUTS_NOTE] = self._digest
        await self.fabric.commit([self._own.controller], [schema.NOTES_TABLE])
        return True

    def _task(self, keeping: Placed) -> _Task:
        """The flows of the other patterns, with the memory and the capacities that are left."""
        network = self.fabric.site.network
        own = self._own
        kept = [(node, pattern) for pattern, nodes in keeping.items() for node in nodes]
        rules = Counter(node for node, _ in (*kept, *self._precedence.shields(kept)))
        on_links = dict[int, float]()
        leaving = dict[str, float]()
        punted = 0.0
        for flow in (each for each in self._rates.flows if each.pattern in keeping):
            way, last = self._rules.path_of(flow)
            on_links |= {link: on_links.get(link, 0) + flow.rate for link in way}
            if last not in keeping[flow.pattern]:
                punted += flow.rate
            elif keeping[flow.pattern][last] is not Verdict.DROP:
                leaving[last] = leaving.get(last, 0) + flow.rate
        egress_capacities = {
            node: max(capacity - rate, 0)
            for node, rate in leaving.items()
            if (capacity := own.egress_capacity_at.get(node, own.egress_capacity)) is not None
        }
        memory = {n: max(own.memory_at.get(n, own.memory) - used, 0) for n, used in rules.items()}
        left = {
            "memory_at": own.memory_at | memory,
            "egress_capacity_at": own.egress_capacity_at | egress_capacities,
            "controller_capacity": own.controller_capacity
            and max(own.controller_capacity - punted, 0),
        }
        links = tuple(
            replace(link, capacity=max(link.capacity - on_links.get(n, 0), _LEAST_CAPACITY))
            for n, link in enumerate(network.links)
        )
        flows = [flow for flow in self._rates.flows if flow.pattern not in keeping]
        return _Task(replace(network, links=links), flows, own.model_copy(update=left))

    def _place(self, task: _Task, excluded: frozenset[int]) -> tuple[Placed, float]:
        """The rules and the value that they deliver. This is slow, and runs in a thread."""
        live, indices = task.network.without(excluded)
        connected = Router(live, live.weights).distances_to(self._own.controller)
        if not (flows := [flow for flow in task.flows if flow.ingress in connected]):
            return {}, 0.0
        placement = solve(
            Problem(live, flows, task.limits, self._precedence), self._own.method, tighten=False
        )
        placed: Placed = {}
        for node, pattern, _, link, drops in placement.rules:
            target: Target
            if link is not None:
                target = self._rules.target_of(indices[link])
            elif drops:
                target = Verdict.DROP
            else:
                target = port_group_id(self._slow_path.host_at(node, pattern.dst).port)
            placed.setdefault(pattern, {})[node] = target
        return placed, placement.satisfied * sum(max(flow.values.values()) for flow in flows)
