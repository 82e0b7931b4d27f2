"""What an assessment found."""

from dataclasses import dataclass, field
from statistics import fmean

import numpy as np

from splitway.algorithms.planning.linear import Floats
from splitway.model.network import Link
from splitway.model.scenario import Scenario

_SAME_MLU = 2e-4  # relative; the solver ends within half of this


@dataclass(frozen=True)
class Case:
    """The loads and losses under one failure or one matrix.

    What is called `detour` is before the controller has acted. An MLU is the maximum link
    utilisation. Loads and MLUs are of the offered traffic, so they may exceed the capacities.

    `stranded` is the Mbit/s that have no path, those of a failed switch's own hosts included. Of
    those, `cut_off_rate` are between working switches, of which some are `cut_off` from the rest.
    `expired` is the Mbit/s whose path is too long for a host's TTL, and `detour_expired` the same
    on the detours. `detour_lost` is all that does not arrive before the controller has acted.
    """

    name: str
    kind: str
    detour_mlu: float
    mlu: float
    optimum: float
    stranded: float
    detour_lost: float
    detour_loads: Floats = field(repr=False, compare=False)
    loads: Floats = field(repr=False, compare=False)
    dead_links: frozenset[int] = field(default=frozenset(), repr=False)
    cut_off: tuple[str, ...] = ()
    cut_off_rate: float = 0.0
    expired: float = 0.0
    detour_expired: float = 0.0


@dataclass(frozen=True)
class Assessment:
    """A scenario's cases.

    `whole` has nothing broken. `matrices` are in the order of time, and `failures` worst first.
    """

    scenario: Scenario = field(repr=False)
    whole: Case
    matrices: tuple[Case, ...]
    failures: tuple[Case, ...]

    @property
    def cases(self) -> tuple[Case, ...]:
        """The matrices, and then the failures."""
        return self.matrices + self.failures

    @property
    def worst(self) -> Case:
        """The case with the highest MLU once the controller has acted."""
        cases = (*self.cases, self.whole)
        highest = max(case.mlu for case in cases)
        return min((case for case in cases if case.mlu >= highest * (1 - _SAME_MLU)), key=severity)

    @property
    def peak(self) -> Case:
        """The case with the highest MLU before the controller acts."""
        return max((self.whole, *self.cases), key=lambda case: case.detour_mlu)

    @property
    def under_rules(self) -> bool:
        """Whether rules hold traffic to paths. The optimums are then the best beside those."""
        return any(rule.paths for rule in self.scenario.policy.rules)

    def over_optimum(self, before: bool = False) -> tuple[float, float]:
        """The mean and the worst of the matrices' MLUs over their optimums."""
        cases = (case for case in self.matrices if case.optimum)
        ratios = [(case.detour_mlu if before else case.mlu) / case.optimum for case in cases]
        return fmean(ratios), max(ratios)

    def busiest(self, loads: Floats) -> Link | None:
        """The link that would fill first, if any has a load."""
        links = self.scenario.site.network.links
        used = loads / [link.capacity for link in links]
        return links[int(np.argmax(used))] if loads.any() else None


def severity(case: Case) -> tuple[float, float, float]:
    """A key that puts the worst first. MLUs that print alike count as equal."""
    return -round(case.mlu, 3), -case.detour_mlu, -case.stranded
