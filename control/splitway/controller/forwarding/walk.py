"""Follows some traffic from switch to switch, and answers questions about where it went."""

import math
from collections import defaultdict
from collections.abc import Callable, Container, Mapping
from typing import NamedTuple

from splitway.controller.forwarding.switch import Place


class Step(NamedTuple):
    """A share of a place's traffic, the live link that it crosses, and where that leads."""

    share: float
    link: int
    onward: Place


class Visit(NamedTuple):
    """What becomes of the traffic at one place.

    It `has_arrived` at its goal. Elsewhere, a place `loses_some` unless all of the traffic goes
    on to other switches.
    """

    steps: list[Step]
    has_arrived: bool
    loses_some: bool


class Walk:
    """The graph of the places that some traffic reaches.

    In `visits`, a place comes after all that it leads to, unless it is on a loop with them.
    Traffic that would go round a loop again counts as lost. The TTL is left to the caller, since
    it depends on the way by which a packet came.
    """

    def __init__(self, visit: Callable[[Place], Visit]) -> None:
        self.visits: dict[Place, Visit] = {}
        self._visit = visit

    def explore(self, start: Place) -> None:
        """Add all that can be reached from a place, depth first."""
        finished = self.visits
        opened: dict[Place, Visit] = {}
        stack = [start]
        while stack:
            place = stack[-1]
            if place in finished:
                stack.pop()
            elif place in opened:
                finished[place] = opened[place]
                stack.pop()
            else:
                visit = self._visit(place)
                opened[place] = visit
                for step in visit.steps:
                    if step.onward not in opened:
                        stack.append(step.onward)

    def steps(self) -> dict[Place, list[Step]]:
        """The ways on from each place, in the order of `visits`."""
        return {place: visit.steps for place, visit in self.visits.items()}

    def path(self, start: Place, most_links: int) -> list[Step]:
        """The way from a place, by the first next hop of every split."""
        self.explore(start)
        path: list[Step] = []
        steps = self.visits[start].steps
        while steps and len(path) < most_links:
            path.append(steps[0])
            steps = self.visits[steps[0].onward].steps
        return path

    def spread(self, entering: Mapping[Place, float], loads: list[float]) -> Mapping[Place, float]:
        """Add the traffic that enters at some places to `loads`, and return each place's rate."""
        rates = defaultdict(float, entering)
        for place, visit in reversed(self.visits.items()):
            for share, link, onward in visit.steps:
                rate = rates[place] * share
                loads[link] += rate
                rates[onward] += rate
        return rates

    def arriving(self, avoiding: Container[int] = ()) -> dict[Place, float]:
        """The fraction of each place's traffic that reaches the goal, `avoiding` some links."""
        fractions: dict[Place, float] = {}
        for place, visit in self.visits.items():
            fraction = 1.0 if visit.has_arrived else 0.0
            for share, link, onward in visit.steps:
                if link not in avoiding:
                    fraction += share * fractions.get(onward, 0.0)
            fractions[place] = fraction
        return fractions

    def delivery_lengths(self) -> dict[Place, float]:
        """The most links from each place to the goal, or inf if any branch is lost or loops."""
        lengths: dict[Place, float] = {}
        for place, visit in self.visits.items():
            longest = math.inf if visit.loses_some else 0
            for step in visit.steps:
                longest = max(longest, 1 + lengths.get(step.onward, math.inf))
            lengths[place] = longest
        return lengths

    def depths(self) -> dict[Place, int]:
        """The most links that a packet has crossed when it reaches each place."""
        depths = dict.fromkeys(self.visits, 0)
        for place, visit in reversed(self.visits.items()):
            for step in visit.steps:
                depths[step.onward] = max(depths[step.onward], depths[place] + 1)
        return depths
