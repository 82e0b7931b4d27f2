import itertools

import numpy as np

from splitway.algorithms.labels.paths import lsp_from
from splitway.algorithms.planning.moves import MAX_MOVE_STEPS, next_step
from splitway.algorithms.planning.routing import Router
from splitway.algorithms.planning.rule_traffic import Workload
from splitway.model.network import by_destination
from tests.algorithms.planning.examples import given_examples
from tests.support import DIAMOND, network_of, tight_moves


def steps(network, old, new, demands, has_labels=True):
    found = [old]
    while found[-1] is not new:
        found.append(next_step(network, found[-1], new, Workload(demands, {}), has_labels))
        assert len(found) < MAX_MOVE_STEPS
    return found


def worst_loads(network, old, new, demands):
    """By trying every mix: of nodes where a label keeps its links, and else of sources."""
    worst = np.zeros(len(network.links))
    for egress, sources in by_destination(demands).items():

        def loads(shares, senders, egress=egress, sources=sources):
            router = Router(network, network.weights, {egress: shares})
            return router.loads({(node, egress): sources[node] for node in senders})

        both = old[egress], new[egress]
        if len({lsp_from(network, network.nodes, egress, each).links for each in both}) == 1:
            choices = itertools.product(*([each[node] for each in both] for node in both[0]))
            mixes = (dict(zip(both[0], choice, strict=True)) for choice in choices)
            worst += np.max([loads(mix, sources) for mix in mixes], axis=0)
        else:
            worst += sum(np.maximum(*(loads(each, [node]) for each in both)) for node in sources)
    return worst


@given_examples(tight_moves(), quick=50, slow=100)
def test_no_mix_of_two_steps_overloads_a_link_when_both_plans_leave_a_tenth_free(move):
    site, old, new = move
    capacities = np.array([link.capacity for link in site.network.links])
    for before, after in itertools.pairwise(steps(site.network, old, new, site.demands)):
        assert (worst_loads(site.network, before, after, site.demands) < capacities).all()


SWAP = network_of("sa", "ta", "ab", "bd", "ac", "cd", "dx", "dy")
SWAP_DEMANDS = {("s", "x"): 9, ("t", "y"): 9}


def swapped(first, second):
    by = {"b": {"a": {4: 1.0}, "b": {6: 1.0}}, "c": {"a": {8: 1.0}, "c": {10: 1.0}}}
    return {
        "x": {"s": {0: 1.0}, **by[first], "d": {12: 1.0}},
        "y": {"t": {2: 1.0}, **by[second], "d": {14: 1.0}},
    }


def test_two_large_flows_change_places_in_about_as_many_steps_as_swan_needs():
    for has_labels in (True, False):
        found = steps(SWAP, swapped("b", "c"), swapped("c", "b"), SWAP_DEMANDS, has_labels)
        assert 9 <= len(found) - 1 <= 14
        shares = [step["x"]["a"].get(8, 0) for step in found]
        assert all(0 < b - a < 1 / 9 for a, b in itertools.pairwise(shares))


def test_a_move_that_cannot_overload_is_made_at_once():
    light = dict.fromkeys(SWAP_DEMANDS, 4)
    assert len(steps(SWAP, swapped("b", "c"), swapped("c", "b"), light)) == 2


def test_a_link_that_is_overloaded_already_holds_nothing_up():
    old, new = ({"d": {"a": {n: 1.0}, "b": {2: 1.0}, "c": {6: 1.0}}} for n in (0, 4))
    assert len(steps(DIAMOND, old, new, {("a", "d"): 15})) == 2
