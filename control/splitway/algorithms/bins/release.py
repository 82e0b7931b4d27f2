"""Chooses which pinned flows to release: just enough, and only where it helps."""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Set
from typing import NamedTuple, TypeVar

Slice = TypeVar("Slice", bound=Hashable)

_LEAST_GAIN = 0.005


class Resource(NamedTuple):
    """A link, or a hop with its share. It is relieved down to `limit`, by `step` at a time."""

    load: float
    limit: float
    step: float


def slices_to_release(
    resources: Mapping[Hashable, Resource],
    troubled: Set[Hashable],
    effects: Mapping[Slice, Mapping[Hashable, float]],
) -> list[Slice]:
    """The slices that relieve the `troubled` resources, given what each would add to every load.

    A slice goes only if all that it adds to end up less full than what it leaves was. So a flow
    that would just take the overload along stays.
    """
    loads = {name: resource.load for name, resource in resources.items()}
    waiting = dict(effects)
    chosen = list[Slice]()
    relieved: dict[Hashable, float] = defaultdict(float)

    def fullness(name: Hashable, change: float = 0) -> float:
        return (loads[name] + change) / resources[name].limit

    def helps(candidate: Slice, name: Hashable) -> bool:
        effect = waiting[candidate]
        ceiling = fullness(name) - _LEAST_GAIN
        gains = ((other, change) for other, change in effect.items() if change > 0)
        return effect.get(name, 0) < 0 and all(fullness(*gain) < ceiling for gain in gains)

    for name in sorted(troubled, key=lambda each: (-fullness(each), repr(each))):
        resource = resources[name]
        while (excess := min(loads[name] - resource.limit, resource.step - relieved[name])) > 0:
            if not (useful := [each for each in waiting if helps(each, name)]):
                break
            # The largest that is not too large, so that few flows move; or else the smallest.
            fitting = [each for each in useful if -waiting[each][name] <= excess]
            if not fitting and relieved[name] and loads[name] - resource.limit > excess:
                break
            best = (min if fitting else max)(fitting or useful, key=lambda s: waiting[s][name])
            for other, change in waiting.pop(best).items():
                loads[other] += change
                relieved[other] -= change
            chosen.append(best)
    return chosen
