"""What the groups were meant to do with their traffic, and what they did."""

from collections.abc import Mapping
from dataclasses import dataclass

from splitway.model.forwarding import Hop, SwitchConfig
from splitway.pipeline.counters import Readings, Tally, growth
from splitway.runtime.entries import Count


@dataclass(frozen=True)
class Split:
    """The shares that a group was meant to give its hops, and the bytes that it gave them."""

    node: str
    group: int
    wanted: Mapping[Hop, float]
    octets: Mapping[Hop, int]

    @property
    def measured(self) -> dict[Hop, float]:
        """Each hop's share of the bytes."""
        return {hop: self.octets[hop] / (sum(self.octets.values()) or 1) for hop in self.wanted}

    @property
    def deviation(self) -> float:
        """The sum over the hops of the distance between the measured and the wanted share."""
        return sum(abs(share - self.wanted[hop]) for hop, share in self.measured.items())


def splits_between(
    configs: Mapping[str, SwitchConfig], start: Mapping[str, Readings], end: Mapping[str, Readings]
) -> tuple[Split, ...]:
    """The present groups that had any traffic between two readings of the paths' counters."""
    splits = []
    for node, readings in end.items():
        gained = growth(readings[Tally.PATHS], start[node][Tally.PATHS])
        for group_id, group in configs[node].groups.items():
            octets = {hop: gained.get((group_id, *hop), Count()).octets for hop in group.shares}
            if any(octets.values()):
                splits.append(Split(node, group_id, group.shares, octets))
    return tuple(splits)
