"""What the demo will try, and what the planner expects of it."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum

from splitway.model.choices import Method, Survive
from splitway.model.failures import Failure, link_failures
from splitway.model.network import Demands
from splitway.model.plan import Plan
from splitway.model.site import Site
from splitway.planning.planner import make_plan
from splitway.planning.replanning import Replanner
from splitway.planning.rule_traffic import Workload
from splitway.simulation.workload import demand_periods

TITLES = {"ecmp": "ECMP", "ospf": "Tuned OSPF", "splitway": "Splitway"}

_ITERATIONS = 20_000


class Situation(StrEnum):
    """The values are the JSON's keys."""

    WHOLE = "whole"
    FAILURE = "after_failure"
    SHIFT = "after_shift"

    @property
    def heading(self) -> str:
        """For tables."""
        return {
            Situation.WHOLE: "whole network",
            Situation.FAILURE: "its worst link fails",
            Situation.SHIFT: "the demand shifts",
        }[self]


@dataclass(frozen=True)
class Expectation:
    """The loads of one routing in one situation."""

    demands: Demands
    loads: Sequence[float]
    failure: Failure | None = None


def make_plans(site: Site, seed: int) -> dict[str, Plan]:
    """OSPF's weights are tuned for the whole network and for its failures."""
    network, demands = site.network, site.demands
    return {
        "ecmp": make_plan(network, demands, Method.ECMP),
        "ospf": make_plan(
            network,
            demands,
            Method.WEIGHTS,
            survive=Survive.LINKS,
            iterations=_ITERATIONS,
            seed=seed,
        ),
        "splitway": make_plan(network, demands, Method.OPTIMAL),
    }


def expectations(
    site: Site, plans: Mapping[str, Plan], seed: int
) -> dict[Situation, dict[str, Expectation]]:
    """A failure counts only if it leaves every demand a path, so there may be none."""
    (shifted,) = itertools.islice(demand_periods(site, seed), 1, 2)
    expected: dict[Situation, dict[str, Expectation]] = {each: {} for each in Situation}
    for name, plan in plans.items():
        replanner, usual = Replanner(site.network, plan), Workload(site.demands, {})
        expected[Situation.WHOLE][name] = Expectation(site.demands, plan.loads)
        tried = ((each, replanner.respond(usual, each.links)) for each in link_failures(site))
        survived = (pair for pair in tried if not pair[1].stranded)
        if worst := max(survived, key=lambda pair: pair[1].mlu, default=None):
            expected[Situation.FAILURE][name] = Expectation(site.demands, worst[1].loads, worst[0])
        loads = replanner.respond(Workload(shifted, {})).loads
        expected[Situation.SHIFT][name] = Expectation(shifted, loads)
    return {situation: own for situation, own in expected.items() if own}
