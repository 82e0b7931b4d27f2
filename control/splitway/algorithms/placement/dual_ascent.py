"""A lower bound on the price of one pattern's rules, by Wong's dual ascent for Steiner trees.

Each flow has a region: the switches that it reaches over actions that are paid for. Any path of
its own has to leave that region, so it pays the same amount toward every action that does, until
one of them is paid for. No action gets more than its price in all, so whichever flows are
delivered, their rules cost at least what those flows have paid.

An action is a link's number, or the number of links plus a switch's number for ending there.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from splitway.algorithms.planning.kernels import kernel
from splitway.algorithms.planning.linear import Floats

Integers = NDArray[np.int64]

_NONE = -1
_UNREACHED = -2
_AT_INGRESS = -1


class Actions(NamedTuple):
    """The network. Switch s has the links `leaving[first_leaving[s] : first_leaving[s + 1]]`."""

    tails: Integers  # by link
    heads: Integers  # by link
    first_leaving: Integers
    leaving: Integers
    default: Integers  # by switch: the action that needs no rule


class Terminals(NamedTuple):
    """The flows that each pattern's tree must join.

    Pattern p has the flows `members[first_member[p] : first_member[p + 1]]`. Likewise, a flow has
    a range of options, each of which is an egress that it may take.
    """

    first_member: Integers
    members: Integers
    ingress: Integers  # by flow
    first_option: Integers
    egress: Integers  # by option
    values: Floats  # by option


class Regions(NamedTuple):
    """Working memory for one pattern at a time. A member is one of that pattern's flows."""

    reduced_cost: Floats  # by action: what is still unpaid of its price
    last_pattern: Integers  # by switch: the last one whose tree had it
    entered_by: Integers  # by member and switch: the link by which the region reached it
    regret: Floats  # by member and switch: how much less it is worth than the best egress
    cut: Integers  # by member: a list of the actions that leave its region
    cut_size: Integers  # by member: 0 once it has stopped
    value_left: Floats  # by member
    egress: Integers  # by member: where it ends, if it does


@kernel
def ascend(
    actions: Actions,
    terminals: Terminals,
    regions: Regions,
    patterns: Integers,
    prices: Floats,
    rules_used: Floats,
) -> float:
    """The most that the patterns can profit, at these prices for a rule in each switch.

    `rules_used` gains, by switch, the rules that they would buy.
    """
    link_count = len(actions.heads)
    profit = 0.0
    regions.last_pattern[:] = _NONE
    for pattern in patterns:
        for link in range(link_count):
            tail = actions.tails[link]
            regions.reduced_cost[link] = 0.0 if actions.default[tail] == link else prices[tail]
        for switch in range(len(prices)):
            regions.reduced_cost[link_count + switch] = prices[switch]
        first = terminals.first_member[pattern]
        member_count = terminals.first_member[pattern + 1] - first
        for member in range(member_count):
            _start_region(actions, terminals, regions, member, terminals.members[first + member])
        while True:
            chosen = _NONE
            smallest_cut = len(regions.reduced_cost) + 1
            for member in range(member_count):
                if 0 < regions.cut_size[member] < smallest_cut:
                    chosen = member
                    smallest_cut = regions.cut_size[member]
            if chosen == _NONE:
                break
            _grow_region(actions, regions, chosen)
        for member in range(member_count):
            profit += regions.value_left[member]
            _count_rules(actions, regions, member, pattern, rules_used)
    return profit


@kernel
def _start_region(
    actions: Actions, terminals: Terminals, regions: Regions, member: int, flow: int
) -> None:
    """A region begins as the flow's ingress alone."""
    options = range(terminals.first_option[flow], terminals.first_option[flow + 1])
    best_value = 0.0
    for option in options:
        best_value = max(best_value, terminals.values[option])
    regions.regret[member, :] = math.inf
    for option in options:
        regions.regret[member, terminals.egress[option]] = best_value - terminals.values[option]
    ingress = terminals.ingress[flow]
    regions.entered_by[member, :] = _UNREACHED
    regions.entered_by[member, ingress] = _AT_INGRESS
    regions.value_left[member] = best_value
    regions.egress[member] = _NONE
    regions.cut_size[member] = _extend_cut(actions, regions, member, ingress, np.int64(0))


@kernel
def _extend_cut(
    actions: Actions, regions: Regions, member: int, switch: int, size: np.int64
) -> np.int64:
    """Add the actions of a switch that has joined the region. Return the cut's new size."""
    for slot in range(actions.first_leaving[switch], actions.first_leaving[switch + 1]):
        link = actions.leaving[slot]
        if regions.entered_by[member, actions.heads[link]] == _UNREACHED:
            regions.cut[member, size] = link
            size += 1
    if regions.regret[member, switch] < math.inf:
        regions.cut[member, size] = len(actions.heads) + switch
        size += 1
    return size


@kernel
def _grow_region(actions: Actions, regions: Regions, member: int) -> None:
    """Take in what has been paid for, or if there is nothing, pay until there is."""
    link_count = len(actions.heads)
    cut = regions.cut[member]
    size = regions.cut_size[member]
    index = 0
    amount = regions.value_left[member]
    has_grown = False
    while index < size:
        action = cut[index]
        due = regions.reduced_cost[action]
        if action >= link_count:
            due += regions.regret[member, action - link_count]
            if due <= 0:
                regions.egress[member] = action - link_count
                regions.cut_size[member] = 0
                return
        is_inside = (
            action < link_count and regions.entered_by[member, actions.heads[action]] != _UNREACHED
        )
        if is_inside or due <= 0:
            size -= 1
            cut[index] = cut[size]
            if not is_inside:
                regions.entered_by[member, actions.heads[action]] = action
                size = _extend_cut(actions, regions, member, actions.heads[action], size)
                has_grown = True
        else:
            amount = min(amount, due)
            index += 1
    regions.cut_size[member] = size
    if not (has_grown and size):
        _pay(regions, member, link_count, amount)


@kernel
def _pay(regions: Regions, member: int, link_count: int, amount: float) -> None:
    """Raise the dual variable of a flow's cut: pay `amount` toward each action in it.

    At an egress, the flow first makes up for its own regret, which helps no other flow.
    """
    for index in range(regions.cut_size[member]):
        action = regions.cut[member, index]
        if action < link_count:
            regions.reduced_cost[action] -= amount
            continue
        egress = action - link_count
        regret = regions.regret[member, egress]
        if regret + regions.reduced_cost[action] <= amount:
            regions.regret[member, egress] = 0.0
            regions.reduced_cost[action] = 0.0
        else:
            regions.regret[member, egress] = max(regret - amount, 0.0)
            regions.reduced_cost[action] -= max(amount - regret, 0.0)
    regions.value_left[member] -= amount
    if regions.value_left[member] <= 0:
        regions.cut_size[member] = 0


@kernel
def _count_rules(
    actions: Actions, regions: Regions, member: int, pattern: int, rules_used: Floats
) -> None:
    """Count the rules of a flow's path, up to where it joins that of another flow."""
    switch = regions.egress[member]
    junction = _NONE
    while switch != _NONE:
        if regions.last_pattern[switch] == pattern:
            junction = switch
        link = regions.entered_by[member, switch]
        switch = _NONE if link == _AT_INGRESS else actions.tails[link]
    switch = regions.egress[member] if junction == _NONE else junction
    if switch == _NONE:
        return
    if junction == _NONE:
        rules_used[switch] += 1
    regions.last_pattern[switch] = pattern
    while regions.entered_by[member, switch] != _AT_INGRESS:
        link = regions.entered_by[member, switch]
        switch = actions.tails[link]
        regions.last_pattern[switch] = pattern
        if actions.default[switch] != link:
            rules_used[switch] += 1
