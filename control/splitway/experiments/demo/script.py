"""What the demo will try, and what the planner expects of it."""

import functools
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum

from splitway.algorithms.planning.planner import make_plan
from splitway.algorithms.planning.replanning import Replanner
from splitway.algorithms.planning.rule_traffic import Workload
from splitway.model.choices import Method, Survive
from splitway.model.failures import Failure, link_failures
from splitway.model.network import Demands
from splitway.model.plan import Plan, max_utilisation
from splitway.model.site import Site
from splitway.simulator.workload import demand_periods

TITLES = {"ecmp": "ECMP", "ospf": "Tuned OSPF", "splitway": "Splitway"}

_ITERATIONS_A_LINK = 150
_MOST_ITERATIONS = 10_000


class Situation(StrEnum):
    """A state of the network in which every routing is tried. The values are the JSON's keys."""

    WHOLE = "whole"
    FAILURE = "after_failure"
    SHIFT = "after_shift"

    @property
    def heading(self) -> str:
        """The situation's name in a table."""
        return {
            Situation.WHOLE: "whole network",
            Situation.FAILURE: "its worst link fails",
            Situation.SHIFT: "the demand shifts",
        }[self]


@dataclass(frozen=True)
class Expectation:
    """The plan of one routing in one situation, and the loads once the controller has acted."""

    plan: Plan
    demands: Demands
    loads: Sequence[float]
    failure: Failure | None = None

    @property
    def mlu(self) -> float:
        """The maximum link utilisation."""
        return max_utilisation(self.plan.network, self.loads)


def expectations(site: Site, seed: int) -> dict[Situation, dict[str, Expectation]]:
    """Plan every routing for every situation. In each, OSPF has the better of two weight sets."""
    plan = functools.partial(make_plan, site.network, site.demands, seed=seed)
    iterations = min(_ITERATIONS_A_LINK * len(site.network.links), _MOST_ITERATIONS)
    plans = [
        ("ecmp", plan(Method.ECMP)),
        ("ospf", plan(Method.WEIGHTS, iterations=iterations)),
        ("ospf", plan(Method.WEIGHTS, iterations=iterations, survive=Survive.LINKS)),
        ("splitway", plan(Method.OPTIMAL)),
    ]
    _, shifted = itertools.islice(demand_periods(site, seed), 2)
    expected: dict[Situation, dict[str, Expectation]] = {}
    for name, candidate in plans:
        for situation, expectation in _of_plan(site, candidate, shifted):
            best = expected.setdefault(situation, {})
            if name not in best or expectation.mlu < best[name].mlu:
                best[name] = expectation
    return expected


def _of_plan(site: Site, plan: Plan, shifted: Demands) -> Iterator[tuple[Situation, Expectation]]:
    """What one plan gives in each situation.

    A failure counts only if it leaves every demand a path, so there may be none.
    """
    replanner = Replanner(site.network, plan)
    usual = Workload(site.demands, {})
    yield Situation.WHOLE, Expectation(plan, site.demands, plan.loads)
    responses = ((cut, replanner.respond(usual, cut.links)) for cut in link_failures(site))
    survived = [(cut, response) for cut, response in responses if not response.stranded]
    if survived:
        failure, response = max(survived, key=lambda pair: pair[1].mlu)
        yield Situation.FAILURE, Expectation(plan, site.demands, response.loads, failure)
    loads = replanner.respond(Workload(shifted, {})).loads
    yield Situation.SHIFT, Expectation(plan, shifted, loads)
