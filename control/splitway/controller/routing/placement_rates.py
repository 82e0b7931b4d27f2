"""The rates of a placement's flows: measured, and noted in a switch for the next controller."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Mapping

from splitway.controller.core.fabric import Fabric
from splitway.controller.core.measurement import CounterDeltas, megabits
from splitway.controller.routing.placed_rules import PlacedRules
from splitway.model.forwarding import NoteKind
from splitway.model.policy_flows import Pattern, PolicyFlow
from splitway.pipeline import schema
from splitway.pipeline.counters import CounterName
from splitway.pipeline.keys import rule_key

_WORTH_NOTING = 0.1  # a note is rewritten once its rate has changed by this much
_OTHER_NOTES = 1024  # entries of the table of notes that the rates leave free
_BITS_A_MEGABIT = 1e6


class PatternRates:
    """Keeps the rate of each flow to place, and the `members` of each pattern.

    `flows` has the file's rates until others have been measured or adopted.
    """

    def __init__(self, fabric: Fabric, controller: str) -> None:
        self.flows = fabric.site.flows
        self.members: dict[Pattern, list[PolicyFlow]] = defaultdict(list)
        for flow in self.flows:
            self.members[flow.pattern].append(flow)
        self.punted: Counter[Pattern | None] = Counter()
        """The bytes that have reached the controller since the last measurement."""
        self._fabric = fabric
        self._controller = controller
        self._counters = CounterDeltas()
        self._notes = fabric.configs[controller].notes

    def adopt(self, notes: Mapping[tuple[NoteKind, int], int]) -> None:
        """Go on from the rates that an earlier controller noted."""
        noted = {key: value for key, value in notes.items() if key[0] is NoteKind.PATTERN_RATE}
        if noted:
            self._notes |= noted
            bits = {pattern: noted.get(_note_key(pattern), 0) for pattern in self.members}
            self._use({pattern: rate / _BITS_A_MEGABIT for pattern, rate in bits.items()})

    async def measure(self, rules: PlacedRules) -> bool:
        """Take the rates since the last call, and return whether there was any traffic."""
        rates = await self._rates(rules)
        if not any(rates.values()):
            return False
        self._use(rates)
        async with self._fabric.lock:
            self._note(rates)
            await self._fabric.commit()
        return True

    async def _rates(self, rules: PlacedRules) -> dict[Pattern, float]:
        """The Mbit/s of each pattern: where its rules end it, and its part of the default route."""
        readings = await self._fabric.read(CounterName.RULES, CounterName.ROUTES)
        deltas = self._counters.update(readings, self._fabric.clock())
        rates: dict[Pattern, float] = defaultdict(float)
        for pattern, targets in rules.placed.items():
            for node, target in targets.items():
                if node in deltas and rules.ends_at(node, target):
                    seconds, gained = deltas[node]
                    key = rule_key(rules.rule(pattern, target))
                    if count := gained[CounterName.RULES].get(key):
                        rates[pattern] += megabits(count, seconds)
        if self._controller in deltas:
            # The packet-ins are only a sample, as they are rate-limited.
            seconds, gained = deltas[self._controller]
            counts = gained[CounterName.ROUTES].values()
            unmatched = sum(megabits(count, seconds) for count in counts)
            sampled = self.punted.total()
            for listed, octets in self.punted.items():
                if listed:
                    rates[listed] += unmatched * octets / sampled
        self.punted.clear()
        return rates

    def _use(self, rates: Mapping[Pattern, float]) -> None:
        """Give `flows` these rates. A pattern's flows divide its rate as they do in the file."""
        totals = {
            pattern: sum(flow.rate for flow in flows) for pattern, flows in self.members.items()
        }

        def part(flow: PolicyFlow) -> float:
            total = totals[flow.pattern]
            return flow.rate / total if total else 1 / len(self.members[flow.pattern])

        flows = self._fabric.site.flows
        self.flows = tuple(flow.at_rate(rates.get(flow.pattern, 0) * part(flow)) for flow in flows)

    def _note(self, rates: Mapping[Pattern, float]) -> None:
        """Put the rates into the notes. If they do not all fit, the smallest are left out."""
        room = self._fabric.table_sizes[schema.NOTES_TABLE] - _OTHER_NOTES
        rate_keys = [key for key in self._notes if key[0] is NoteKind.PATTERN_RATE]
        earlier = {key: self._notes.pop(key) for key in rate_keys}
        identity_notes = [kind for kind, _ in self._notes if kind >= NoteKind.IDENTITY]
        room -= len(identity_notes)
        for pattern in heapq.nlargest(room, rates, key=rates.__getitem__):
            key = _note_key(pattern)
            bits = round(rates[pattern] * _BITS_A_MEGABIT)
            if bits:
                is_close = abs(earlier.get(key, 0) - bits) < _WORTH_NOTING * bits
                self._notes[key] = earlier[key] if is_close else bits


def _note_key(pattern: Pattern) -> tuple[NoteKind, int]:
    """A pattern as one number: each address in 32 bits, followed by its length in 8."""
    dst = pattern.dst << 8 | pattern.dst_length
    src = pattern.src << 8 | pattern.src_length
    return NoteKind.PATTERN_RATE, dst << 40 | src
