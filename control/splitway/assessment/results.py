"""What an assessment found."""

from dataclasses import dataclass, field
from statistics import fmean

import numpy as np

from splitway.model.network import Link
from splitway.model.scenario import Scenario
from splitway.planning.linear import Floats


@dataclass(frozen=True)
class Case:
    """One failure or one matrix. What is called `detour` is before the controller has acted.

    `stranded` is the Mbit/s that have no path, those of a failed switch's own hosts included.
    `detour_lost` also has those that no switch has a detour for.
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


@dataclass(frozen=True)
class Assessment:
    """`whole` has nothing broken. `matrices` are in the order of time, `failures` worst first."""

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
        return min((*self.cases, self.whole), key=severity)

    def over_optimum(self, before: bool = False) -> tuple[float, float]:
        """The mean and the worst of the matrices' MLUs over their optimums."""
        cases = (each for each in self.matrices if each.optimum)
        ratios = [(each.detour_mlu if before else each.mlu) / each.optimum for each in cases]
        return fmean(ratios), max(ratios)

    def busiest(self, loads: Floats) -> Link | None:
        """The link that would fill first, if any has a load."""
        links = self.scenario.site.network.links
        used = loads / [link.capacity for link in links]
        return links[int(np.argmax(used))] if loads.any() else None


def severity(case: Case) -> tuple[float, float, float]:
    """A key that puts the worst first. MLUs that print alike count as equal."""
    return -round(case.mlu, 3), -case.detour_mlu, -case.stranded
