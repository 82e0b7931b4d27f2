"""The shares that each WCMP group was meant to give its next hops, and those that it gave."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

from splitway.model.forwarding import Group, Hop, SwitchConfig
from splitway.p4runtime.entries import Count
from splitway.pipeline.counters import CounterName, Counts, Readings, growth


@dataclass(frozen=True)
class Split:
    """The shares that a group was meant to give its hops, and the bytes that it gave them.

    If the wanted shares changed, `wanted` is their mean, weighted by the bytes sent under each.
    """

    node: str
    group: int
    wanted: Mapping[Hop, float]
    octets: Mapping[Hop, int]

    @property
    def measured(self) -> dict[Hop, float]:
        """Each hop's share of the bytes."""
        total = sum(self.octets.values()) or 1
        return {hop: self.octets[hop] / total for hop in self.wanted}

    @property
    def deviation(self) -> float:
        """The sum over the hops of the distance between the measured and the wanted share."""
        return sum(abs(share - self.wanted[hop]) for hop, share in self.measured.items())


class SplitMeter:
    """Compares one switch's bytes with the shares that were wanted when they were sent."""

    def __init__(self, node: str) -> None:
        self._node = node
        self._groups: Mapping[int, Group] = {}
        self._last_counts: Counts = {}
        self._sent: dict[int, Counter[Hop]] = defaultdict(Counter)
        self._wanted: dict[int, dict[Hop, float]] = defaultdict(dict)  # in bytes

    def expect(self, config: SwitchConfig) -> None:
        """Take the shares that hold from the last `count` on."""
        self._groups = dict(config.groups)

    def count(self, counts: Counts) -> None:
        """Take a reading of the paths' counters."""
        gained = growth(counts, self._last_counts)
        self._last_counts = counts
        nothing = Count()
        active = {group for (group, *_), count in gained.items() if count.octets}
        for group in filter(active.__contains__, self._groups):
            shares = self._groups[group].shares
            octets = {hop: gained.get((group, *hop), nothing).octets for hop in shares}
            total = sum(octets.values())
            if not total:
                continue
            self._sent[group].update(octets)
            wanted = self._wanted[group]
            for hop, share in shares.items():
                wanted[hop] = wanted.get(hop, 0.0) + share * total

    def clear(self) -> None:
        """Leave out all that has been counted so far."""
        self._sent.clear()
        self._wanted.clear()

    def splits(self) -> list[Split]:
        """The groups that have had any traffic."""
        splits = []
        for group, sent in self._sent.items():
            # The rounding gives a constant share back as it was.
            total = sent.total()
            wanted = {hop: round(octets / total, 12) for hop, octets in self._wanted[group].items()}
            splits.append(Split(self._node, group, wanted, dict(sent)))
        return splits


def splits_between(
    configs: Mapping[str, SwitchConfig], start: Mapping[str, Readings], end: Mapping[str, Readings]
) -> tuple[Split, ...]:
    """The groups that had any traffic between two readings, in which time none changed."""
    splits = []
    for node, readings in end.items():
        meter = SplitMeter(node)
        meter.count(start[node][CounterName.PATHS])
        meter.expect(configs[node])
        meter.count(readings[CounterName.PATHS])
        splits += meter.splits()
    return tuple(splits)
