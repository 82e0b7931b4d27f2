"""What the flows of one pattern must pay between them, by Wong's dual ascent for Steiner trees.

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
    """`leaving[first[s]:first[s + 1]]` are the links from switch s."""

    tails: Integers
    heads: Integers
    first: Integers
    leaving: Integers
    default: Integers


class Buyers(NamedTuple):
    """Pattern p has `members[first_member[p]:first_member[p + 1]]`, and so for a flow's options."""

    first_member: Integers
    members: Integers
    ingress: Integers
    first_option: Integers
    egress: Integers
    values: Floats


class Regions(NamedTuple):
    """Room to work in. All but `unpaid` and `joined` have a row for each flow of a pattern."""

    unpaid: Floats  # by action
    joined: Integers  # by switch: the last pattern whose tree had it
    entered_by: Integers  # by switch
    regret: Floats  # by switch: what ending there is worth less than at the best egress
    exits: Integers
    exit_count: Integers  # 0 once the flow has stopped
    left: Floats  # of its value
    end: Integers


@kernel
def ascend(
    actions: Actions, buyers: Buyers, at: Regions, patterns: Integers, prices: Floats, used: Floats
) -> float:
    """The most that the patterns can profit. `used` gains the rules that they would buy."""
    links = len(actions.heads)
    profit = 0.0
    at.joined[:] = _NONE
    for pattern in patterns:
        for link in range(links):
            tail = actions.tails[link]
            at.unpaid[link] = 0.0 if actions.default[tail] == link else prices[tail]
        for switch in range(len(prices)):
            at.unpaid[links + switch] = prices[switch]
        first = buyers.first_member[pattern]
        count = buyers.first_member[pattern + 1] - first
        for row in range(count):
            _start(actions, buyers, at, row, buyers.members[first + row])
        while True:
            chosen = _NONE
            fewest = len(at.unpaid) + 1
            for row in range(count):
                if 0 < at.exit_count[row] < fewest:
                    chosen = row
                    fewest = at.exit_count[row]
            if chosen == _NONE:
                break
            _grow(actions, at, chosen)
        for row in range(count):
            profit += at.left[row]
            _buy(actions, at, row, pattern, used)
    return profit


@kernel
def _start(actions: Actions, buyers: Buyers, at: Regions, row: int, flow: int) -> None:
    options = range(buyers.first_option[flow], buyers.first_option[flow + 1])
    top = 0.0
    for option in options:
        top = max(top, buyers.values[option])
    at.regret[row, :] = math.inf
    for option in options:
        at.regret[row, buyers.egress[option]] = top - buyers.values[option]
    at.entered_by[row, :] = _UNREACHED
    at.left[row] = top
    at.end[row] = _NONE
    at.entered_by[row, buyers.ingress[flow]] = _AT_INGRESS
    at.exit_count[row] = _add_exits(actions, at, row, buyers.ingress[flow], np.int64(0))


@kernel
def _add_exits(actions: Actions, at: Regions, row: int, switch: int, count: np.int64) -> np.int64:
    for place in range(actions.first[switch], actions.first[switch + 1]):
        if at.entered_by[row, actions.heads[actions.leaving[place]]] == _UNREACHED:
            at.exits[row, count] = actions.leaving[place]
            count += 1
    if at.regret[row, switch] < math.inf:
        at.exits[row, count] = len(actions.heads) + switch
        count += 1
    return count


@kernel
def _grow(actions: Actions, at: Regions, row: int) -> None:
    """Take in what has been paid for, or if there is nothing, pay until there is."""
    links = len(actions.heads)
    exits = at.exits[row]
    count = at.exit_count[row]
    place = 0
    amount = at.left[row]
    has_grown = False
    while place < count:
        action = exits[place]
        due = at.unpaid[action] + (at.regret[row, action - links] if action >= links else 0.0)
        if action >= links and due <= 0:
            at.end[row] = action - links
            at.exit_count[row] = 0
            return
        is_inside = action < links and at.entered_by[row, actions.heads[action]] != _UNREACHED
        if is_inside or due <= 0:
            count -= 1
            exits[place] = exits[count]
            if not is_inside:
                at.entered_by[row, actions.heads[action]] = action
                count = _add_exits(actions, at, row, actions.heads[action], count)
                has_grown = True
        else:
            amount = min(amount, due)
            place += 1
    at.exit_count[row] = count
    if not (has_grown and count):
        _pay(at, row, links, amount)


@kernel
def _pay(at: Regions, row: int, links: int, amount: float) -> None:
    """At an egress, the flow first makes up for its own regret, which helps no other flow."""
    for place in range(at.exit_count[row]):
        action = at.exits[row, place]
        if action < links:
            at.unpaid[action] -= amount
            continue
        regret = at.regret[row, action - links]
        if regret + at.unpaid[action] <= amount:
            at.regret[row, action - links] = at.unpaid[action] = 0.0
        else:
            at.regret[row, action - links] = max(regret - amount, 0.0)
            at.unpaid[action] -= max(amount - regret, 0.0)
    at.left[row] -= amount
    if at.left[row] <= 0:
        at.exit_count[row] = 0


@kernel
def _buy(actions: Actions, at: Regions, row: int, pattern: int, used: Floats) -> None:
    """Count the rules of a flow's path, up to where it joins that of another flow."""
    switch = at.end[row]
    joins = _NONE
    while switch != _NONE:
        if at.joined[switch] == pattern:
            joins = switch
        link = at.entered_by[row, switch]
        switch = _NONE if link == _AT_INGRESS else actions.tails[link]
    switch = at.end[row] if joins == _NONE else joins
    if switch == _NONE:
        return
    used[switch] += joins == _NONE
    at.joined[switch] = pattern
    while at.entered_by[row, switch] != _AT_INGRESS:
        link = at.entered_by[row, switch]
        switch = actions.tails[link]
        at.joined[switch] = pattern
        used[switch] += actions.default[switch] != link
