"""Routing by placed rules, with the controller as the way out for everything else."""

import asyncio
import logging
from collections import Counter, defaultdict
from collections.abc import Sequence

from splitway.controller.core.agent import Agent
from splitway.controller.core.fabric import Fabric, PacketIn
from splitway.controller.core.measurement import Growth
from splitway.controller.core.wired_state import port_group_id
from splitway.controller.routing.placed_rules import Placed, PlacedRules
from splitway.errors import SplitwayError
from splitway.labels.paths import one_link_each
from splitway.model.forwarding import ANYWHERE, FiveTuple, Rule, Target, Verdict
from splitway.model.plan import Shares
from splitway.model.policy_flows import Pattern, PolicyFlow
from splitway.model.prefixes import PrefixMap
from splitway.model.settings.policy import PolicySettings
from splitway.model.settings.routing import PlacementSettings
from splitway.model.wiring import Host
from splitway.pipeline import schema
from splitway.pipeline.counters import Readings, Tally
from splitway.placement.solver import place_rules
from splitway.planning.routing import Router
from splitway.traffic.frames import five_tuple_of

logger = logging.getLogger(__name__)


class PlacedRouting(Agent):
    """Places for the file's rates at first, and then for the measured ones."""

    def __init__(self, fabric: Fabric, settings: PolicySettings, own: PlacementSettings) -> None:
        super().__init__(fabric)
        self.interval = own.interval
        self.flows = fabric.site.flows
        self._own = own
        self._rules = PlacedRules(fabric, own.controller)
        self._members: dict[Pattern, list[int]] = defaultdict(list)
        for number, flow in enumerate(self.flows):
            self._members[flow.pattern].append(number)
        self._lengths = {(each.dst_length, each.src_length) for each in self._members}
        self._hosts = PrefixMap(
            {p: host for host in fabric.site.wiring.hosts for p in host.prefixes}
        )
        self._punted = Counter[Pattern | None]()
        self._growth = Growth()
        self._placing: asyncio.Task[None] | None = None
        self._placed_without: frozenset[int] | None = None
        config = fabric.configs[own.controller]
        config.punt_rates = dict.fromkeys(config.ports, settings.punt_rate)

    def prepare(self) -> None:
        """Start from the rules that were adopted, or else from a placement."""
        placed: Placed = {}
        defaults: dict[str, Target] = {}
        for node, held in self.fabric.adopted.items():
            for rule in held.rules:
                placed.setdefault(Pattern.of(rule.match), {})[node] = rule.target
            if isinstance(target := held.routes.get(ANYWHERE), int):
                defaults[node] = target
        if not defaults:
            self._placed_without = self.fabric.dead_links
            placed = self._place(self._placed_without)[0]
            defaults = {node: self._rules.target_of(min(out)) for node, out in self._tree().items()}
        self._rules.start_with(placed, defaults)

    async def follow_topology(self) -> None:
        """Mend the default paths, and place again if the links are not those of the placement."""
        async with self.fabric.lock:
            await self._rules.change_defaults(self._tree())
        if self._placed_without != self.fabric.dead_links:
            self._start_placing()

    async def run_round(self) -> None:
        """Measure the rates, and place for them beside the rounds."""
        readings = await self.fabric.read(Tally.RULES, Tally.ROUTES)
        changes = self._growth.update(readings, self.fabric.clock())
        if rates := self._rates(changes):
            self.flows = tuple(
                self._at_measured_rate(flow, rates) for flow in self.fabric.site.flows
            )
            self._start_placing()
        self._punted.clear()

    async def handle_packets(self, packets: Sequence[PacketIn]) -> None:
        """Count what came down the default path, and hand it to its egress if that is wanted."""
        for _, _, frame in packets:
            if (flow := five_tuple_of(frame)) is None:
                continue
            self._punted[pattern := self._pattern_of(flow)] += len(frame)
            if pattern and self._own.unmatched == "deliver" and (egress := self._egress(pattern)):
                host = self._host_at(egress, flow.dst)
                readdressed = host.mac.to_bytes(6) + host.gateway_mac.to_bytes(6) + frame[12:]
                await schema.send_from_port(self.fabric.switches[egress], host.port, readdressed)

    def _tree(self) -> dict[str, Shares]:
        network = self.fabric.site.network
        router = Router(network, network.weights, dead=self.fabric.dead_links)
        return one_link_each(router.shares_toward(self._own.controller))

    def _place(self, dead: frozenset[int]) -> tuple[Placed, float]:
        """The rules and the value that they deliver. This is slow, and runs in a thread."""
        live, indices = self.fabric.site.network.without(dead)
        connected = Router(live, live.weights).distances_to(self._own.controller)
        if not (flows := [flow for flow in self.flows if flow.ingress in connected]):
            return {}, 0.0
        placement = place_rules(live, flows, self._own, self._own.method)
        placed: Placed = {}
        for node, pattern, _, link, drops in placement.rules:
            target: Target
            if link is not None:
                target = self._rules.target_of(indices[link])
            elif drops:
                target = Verdict.DROP
            else:
                target = port_group_id(self._host_at(node, pattern.dst).port)
            placed.setdefault(pattern, {})[node] = target
        return placed, placement.satisfied * sum(max(flow.values.values()) for flow in flows)

    def _start_placing(self) -> None:
        if self._placing is None or self._placing.done():
            self._placing = self.fabric.spawn(self._place_again())

    async def _place_again(self) -> None:
        while True:
            dead = self.fabric.dead_links
            try:
                placed, value = await asyncio.to_thread(self._place, dead)
            except SplitwayError as error:
                self.fabric.report("placement", str(error))
                return
            if dead == self.fabric.dead_links:
                break
        self.fabric.report("placement", None)
        present = sum(self._rules.value_of(flow) for flow in self.flows)
        if dead != self._placed_without or value > present * (1 + self._own.threshold):
            async with self.fabric.lock:
                is_done = await self._rules.change_defaults(
                    self._tree()
                ) and await self._rules.move_to(placed)
                self._placed_without = dead if is_done else None

    def _rates(self, changes: dict[str, tuple[float, Readings]]) -> dict[Pattern, float]:
        """The Mbit/s of each pattern: where its rules end it, and its part of the default route."""
        rates: dict[Pattern, float] = defaultdict(float)
        for pattern, own in self._rules.placed.items():
            for node, target in own.items():
                if node in changes and self._rules.ends_at(node, target):
                    seconds, gained = changes[node]
                    if count := gained[Tally.RULES].get(
                        schema.rule_key(Rule(pattern.match, target))
                    ):
                        rates[pattern] += count.octets * 8e-6 / seconds
        if self._own.controller in changes:
            # The packet-ins are only a sample, as they are rate-limited.
            seconds, gained = changes[self._own.controller]
            unmatched = (
                sum(count.octets for count in gained[Tally.ROUTES].values()) * 8e-6 / seconds
            )
            for each, octets in self._punted.items():
                if each:
                    rates[each] += unmatched * octets / self._punted.total()
        return rates if any(rates.values()) else {}

    def _at_measured_rate(self, flow: PolicyFlow, rates: dict[Pattern, float]) -> PolicyFlow:
        """A pattern's flows divide its rate as they do in the file."""
        siblings = [self.fabric.site.flows[n].rate for n in self._members[flow.pattern]]
        part = flow.rate / sum(siblings) if any(siblings) else 1 / len(siblings)
        return flow.at_rate(rates.get(flow.pattern, 0) * part)

    def _pattern_of(self, flow: FiveTuple) -> Pattern | None:
        candidates = (
            Pattern(flow.dst & -1 << 32 - dst, dst, flow.src & -1 << 32 - src, src)
            for dst, src in self._lengths
        )
        return next((each for each in candidates if each in self._members), None)

    def _egress(self, pattern: Pattern) -> str | None:
        """The packet's ingress is not known, so its egress must suit all flows of the pattern."""
        values = [self.flows[number].values for number in self._members[pattern]]
        common = [egress for egress in values[0] if all(egress in each for each in values)]
        return max(common, key=values[0].__getitem__, default=None)

    def _host_at(self, node: str, address: int) -> Host:
        """The node's host that has the address, or else its first."""
        found = self._hosts.lookup(address)
        return (
            found[1]
            if found and found[1].node == node
            else self.fabric.site.wiring.hosts_at[node][0]
        )
