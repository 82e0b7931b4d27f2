"""Chooses which pinned flows to release: just enough, and only where it helps."""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Set
from typing import NamedTuple, TypeVar

Name = TypeVar("Name", bound=Hashable)
Slice = TypeVar("Slice", bound=Hashable)

_LEAST_GAIN = 0.005  # of a limit


class Resource(NamedTuple):
    """A link, or a hop with its share. It is relieved down to `limit`, by `step` at a time."""

    load: float
    limit: float
    step: float


def slices_to_release(
    resources: Mapping[Name, Resource],
    overloaded: Set[Name],
    effects: Mapping[Slice, Mapping[Name, float]],
) -> list[Slice]:
    """The slices that relieve the `overloaded` resources, given what each adds to every load.

    A slice goes only if all that it adds to end up less full than what it leaves was. So a flow
    that would just take the overload along stays.
    """
    loads = {name: resource.load for name, resource in resources.items()}
    waiting = dict(effects)
    chosen: list[Slice] = []
    relieved: dict[Name, float] = defaultdict(float)

    def fullness(name: Name, change: float = 0) -> float:
        return (loads[name] + change) / resources[name].limit

    def helps(candidate: Slice, name: Name) -> bool:
        effect = waiting[candidate]
        ceiling = fullness(name) - _LEAST_GAIN
        gains = ((other, change) for other, change in effect.items() if change > 0)
        return effect.get(name, 0) < 0 and all(fullness(*gain) < ceiling for gain in gains)

    def next_slice(name: Name) -> Slice | None:
        """The largest that is not too large, so that few flows move; or else the smallest."""
        resource = resources[name]
        over_limit = loads[name] - resource.limit
        excess = min(over_limit, resource.step - relieved[name])
        if excess <= 0:
            return None
        relief = {part: -waiting[part][name] for part in waiting if helps(part, name)}
        fitting = [part for part in relief if relief[part] <= excess]
        if fitting:
            return max(fitting, key=relief.__getitem__)
        if relieved[name] and over_limit > excess:
            return None  # the rest is for the next step
        return min(relief, key=relief.__getitem__, default=None)

    for name in sorted(overloaded, key=lambda name: (-fullness(name), repr(name))):
        while (best := next_slice(name)) is not None:
            for other, change in waiting.pop(best).items():
                loads[other] += change
                relieved[other] -= change
            chosen.append(best)
    return chosen
