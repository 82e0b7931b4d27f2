"""From flows and limits to rules, and an account of how good they are."""

import math
import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from splitway.algorithms.placement.exact import exact_placement
from splitway.algorithms.placement.greedy import greedy_placement
from splitway.algorithms.placement.problem import DROP, TO_CONTROLLER, Problem, Rules
from splitway.algorithms.planning.budget import Budget
from splitway.errors import InputError, SplitwayError
from splitway.model.choices import PlacementMethod
from splitway.model.network import Network
from splitway.model.policy_flows import Pattern, PolicyFlow
from splitway.model.precedence import Precedence, PrecedenceError
from splitway.model.settings.routing import PlacementLimits

# Up to this many flows times links, the exact method is the default, with this many seconds.
_SMALL_PROGRAM = 10_000
_DEFAULT_SECONDS = 30.0
_TINY_PROGRAM = 2000  # which is solved sooner than a good start for it is found
_LARGEST_PROGRAM = 2_000_000
_FOR_GREEDY = 0.8  # of the time
_CLOSED_GAP = 1e-6


class PlacedRule(NamedTuple):
    """One switch's rule for a pattern.

    It sends down a `link` to the neighbour `next`. Or else it `drops`, or the flow leaves there.
    """

    switch: str
    pattern: Pattern
    next: str | None
    link: int | None
    drops: bool


@dataclass(frozen=True)
class Placement:
    """The rules to install, and how much of the flows' value they deliver.

    `satisfied` and `upper_bound` are fractions of the flows' total value.
    `ends` has the switch at which a rule ends each flow, or None if the controller gets it.
    `defaults` has the link that each switch uses where no rule matches.

    Where patterns overlap, `priorities` has that of their entries, which is otherwise 1. `shields`
    has the switch and pattern of each entry that only keeps traffic on its default path.
    """

    method: str
    rules: tuple[PlacedRule, ...]
    defaults: Mapping[str, int]
    ends: tuple[str | None, ...]
    satisfied: float
    upper_bound: float
    shields: tuple[tuple[str, Pattern], ...] = ()
    priorities: Mapping[Pattern, int] = field(default_factory=dict)
    timed_out: bool = False
    """Whether the search was stopped below the bound, so that more time may do better."""


def place_rules(
    network: Network,
    flows: Sequence[PolicyFlow],
    limits: PlacementLimits,
    method: PlacementMethod | str | None = None,
    *,
    time_limit: float | None = None,
    seed: int = 0,
    interrupt: threading.Event | None = None,
) -> Placement:
    """Deliver the most value that the tables can hold. Without a `method`, the size decides.

    At `time_limit`, or when `interrupt` is set, it returns the best that it has.
    """
    if not flows:
        raise InputError("flows", "there are none")
    try:
        precedence = Precedence(flows)
    except PrecedenceError as error:
        raise InputError("flows", str(error)) from None
    problem = Problem(network, flows, limits, precedence)
    return solve(problem, method, time_limit=time_limit, seed=seed, interrupt=interrupt)


def solve(
    problem: Problem,
    method: PlacementMethod | str | None,
    *,
    time_limit: float | None = None,
    seed: int = 0,
    interrupt: threading.Event | None = None,
    tighten: bool = True,
) -> Placement:
    """Place the rules of a problem. A caller with no use for the bound need not `tighten` it."""
    size = len(problem.flows) * len(problem.tails)
    if method is None:
        method = PlacementMethod.EXACT if size <= _SMALL_PROGRAM else PlacementMethod.GREEDY
        time_limit = _DEFAULT_SECONDS if time_limit is None else time_limit
    method = PlacementMethod.named(method)
    budget = Budget.of(time_limit, interrupt)
    if method is PlacementMethod.EXACT and size > _LARGEST_PROGRAM:
        cause = f"flows times links is {size:,}, and exact takes {_LARGEST_PROGRAM:,}; use greedy"
        raise InputError("method", cause)
    repack = method is PlacementMethod.GREEDY or size > _TINY_PROGRAM
    for_greedy = budget.part(_FOR_GREEDY)
    packing, bound = greedy_placement(problem, for_greedy, seed, repack, tighten)
    is_late = not for_greedy.left
    rules = None if packing.overload else packing.rules
    value = -math.inf if rules is None else packing.value
    if method is PlacementMethod.EXACT and value < bound * (1 - 1e-9) and budget.left:
        found, proven = exact_placement(problem, rules, budget)
        bound = min(bound, proven)
        is_late = not budget.left
        if found is not None and problem.value_of(found) > value * (1 + 1e-9):
            rules = _in_use(problem, found)
    if rules is None:
        raise _no_placement(method, is_proven=bound < 0, is_late=is_late)
    placement = _placement_of(problem, method, rules, bound)
    is_proven = placement.satisfied >= placement.upper_bound * (1 - _CLOSED_GAP)
    return replace(placement, timed_out=is_late and not is_proven)


def _no_placement(method: PlacementMethod, is_proven: bool, is_late: bool) -> SplitwayError:
    verdict = "there is no placement" if is_proven else f"the {method} method found no placement"
    ending = ", before it was stopped" if is_late and not is_proven else ""
    return SplitwayError(f"{verdict} that keeps the default paths within their capacities{ending}")


def _in_use(problem: Problem, rules: Sequence[Rules]) -> list[Rules]:
    """The rules, without those that no flow meets or needs."""
    used: list[Rules] = [{} for _ in rules]
    for flow in problem.flows:
        own = rules[flow.pattern]
        walk = problem.walk(flow.ingress, own)
        assert walk
        # Even on the way to the controller, a rule may avoid another flow's rule, or a full link.
        may_need_detour = len(problem.members[flow.pattern]) > 1 or problem.limits.link_capacities
        if walk.ending != TO_CONTROLLER or may_need_detour:
            used[flow.pattern] |= {switch: own[switch] for switch in walk.switches if switch in own}
    return used


def _placement_of(problem: Problem, method: str, rules: Sequence[Rules], bound: float) -> Placement:
    nodes = problem.network.nodes
    links = problem.network.links
    placed = [
        PlacedRule(nodes[switch], pattern, links[action].dst, action, False)
        if action >= 0
        else PlacedRule(nodes[switch], pattern, None, None, action == DROP)
        for pattern, own in zip(problem.patterns, rules, strict=True)
        for switch, action in own.items()
    ]
    ends: list[str | None] = []
    value = 0.0
    for flow in problem.flows:
        own = rules[flow.pattern]
        walk = problem.walk(flow.ingress, own) if own else None
        if walk and walk.ending != TO_CONTROLLER:
            ends.append(nodes[walk.last])
            value += flow.values[walk.last]
        else:
            ends.append(None)
    total = problem.total_value
    return Placement(
        method=str(method),
        rules=tuple(placed),
        defaults={nodes[switch]: link for switch, link in enumerate(problem.default) if link >= 0},
        ends=tuple(ends),
        satisfied=value / total if total else 1.0,
        upper_bound=max(value, bound) / total if total else 1.0,
        shields=tuple(problem.precedence.shields([(rule.switch, rule.pattern) for rule in placed])),
        priorities=problem.precedence.levels,
    )
