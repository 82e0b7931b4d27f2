import itertools
from collections import Counter

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from splitway.algorithms.placement.solver import place_rules
from splitway.errors import SplitwayError
from splitway.model.policy_flows import Pattern, PolicyFlow
from splitway.model.settings.routing import PlacementLimits
from tests.algorithms.planning.examples import given_examples
from tests.support import network_of, networks

LINE = network_of("ab", "bc", "cd")


def flow(number, ingress, values, rate=1.0):
    return PolicyFlow(str(number), Pattern(number, 32), ingress, values, rate)


@st.composite
def cases(draw, max_nodes, patterns):
    network = draw(networks(max_nodes).filter(lambda each: len(each.links) <= 2 * max_nodes + 2))
    node = st.sampled_from(network.nodes)
    amount = st.integers(1, 9)
    values = st.dictionaries(node, amount, min_size=1, max_size=2) | st.fixed_dictionaries(
        {None: amount}
    )
    flows = st.builds(flow, st.integers(1, patterns), node, values, amount)
    limits = PlacementLimits(
        controller=draw(node),
        memory=draw(st.integers(1, 2)),
        memory_at=draw(st.dictionaries(node, st.integers(0, 2), max_size=1)),
        egress_capacity=draw(st.none() | st.integers(4, 12)),
        controller_capacity=draw(st.none() | st.none() | st.integers(4, 20)),
        link_capacities=draw(st.sampled_from([False, False, True])),
        stretch=draw(st.sampled_from([None, None, 1, 1.5])),
    )
    return network, draw(st.lists(flows, min_size=2, max_size=2 * patterns)), limits


def walked_value(network, flows, limits, defaults, rules):
    """Walk every flow through `rules`. None if there is a loop, a wrong end or a broken limit."""
    rules_at = Counter(switch for switch, _ in rules)
    if any(count > limits.memory_at.get(at, limits.memory) for at, count in rules_at.items()):
        return None
    graph = nx.DiGraph((x.src, x.dst) for x in network.links)
    loads = Counter()
    value = 0
    for each in flows:
        way = [each.ingress]
        while True:
            action = rules.get((way[-1], each.pattern), defaults.get(way[-1]))
            if not isinstance(action, int):
                break
            loads[action] += each.rate
            way.append(network.links[action].dst)
            if len(set(way)) < len(way):
                return None
        loads[action, way[-1]] += each.rate
        if action is None:
            continue
        end = None if action == "drop" else way[-1]
        if end not in each.values:
            return None
        value += each.values[end]
        if end and limits.stretch:
            fewest = min(nx.shortest_path_length(graph, each.ingress, e) for e in each.values) + 1
            if len(way) > limits.stretch * fewest:
                return None
    capacities = {("leave", node): limits.egress_capacity for node in network.nodes}
    capacities[None, limits.controller] = limits.controller_capacity
    capacities |= {n: x.capacity for n, x in enumerate(network.links) if limits.link_capacities}
    return value if all(c is None or loads[key] <= c for key, c in capacities.items()) else None


def audited(network, flows, limits, method):
    """A placement's value by an independent walk, and its bound. None if there is no placement."""
    try:
        placement = place_rules(network, flows, limits, method)
    except SplitwayError as error:
        # Only a limit on the default paths can leave a method without any placement.
        assert "keeps the default paths within their capacities" in str(error)
        assert limits.link_capacities or limits.controller_capacity is not None
        return None
    rules = {
        (rule.switch, rule.pattern): ("drop" if rule.drops else "leave")
        if rule.link is None
        else rule.link
        for rule in placement.rules
    }
    assert len(rules) == len(placement.rules)
    assert all(placement.defaults.get(switch) != action for (switch, _), action in rules.items())
    value = walked_value(network, flows, limits, placement.defaults, rules)
    total = sum(max(each.values.values()) for each in flows)
    assert placement.satisfied == pytest.approx(value / total)
    return value, placement.upper_bound * total


def brute_force(network, flows, limits):
    loose = PlacementLimits(controller=limits.controller, memory=0)
    defaults = place_rules(network, flows, loose).defaults
    by_pattern = []
    choices = [
        [None, "leave", "drop", *(n for n in network.links_from[node] if n != defaults.get(node))]
        for node in network.nodes
    ]
    for pattern in {each.pattern for each in flows}:
        own = [each for each in flows if each.pattern == pattern]
        tables = (
            {
                (node, pattern): a
                for node, a in zip(network.nodes, actions, strict=True)
                if a is not None
            }
            for actions in itertools.product(*choices)
        )
        roomy = loose.model_copy(update={"memory": 1})
        by_pattern.append(
            [t for t in tables if walked_value(network, own, roomy, defaults, t) is not None]
        )
    values = (
        walked_value(network, flows, limits, defaults, {k: v for t in tables for k, v in t.items()})
        for tables in itertools.product(*by_pattern)
    )
    return max((value for value in values if value is not None), default=None)


@given(cases(max_nodes=3, patterns=2))
def test_exact_equals_brute_force(case):
    best = brute_force(*case)
    found = audited(*case, "exact")
    assert found == (None if best is None else pytest.approx((best, best), abs=1e-4))


@given_examples(cases(max_nodes=7, patterns=6), quick=40, slow=80)
def test_every_walk_is_sound_and_greedys_bound_holds(case):
    exact = audited(*case, "exact")
    greedy = audited(*case, "greedy")
    assert greedy is None or greedy[0] <= exact[0] <= greedy[1] + 1e-6


@settings(max_examples=25)
@given(cases(max_nodes=7, patterns=6))
def test_the_shortcut_for_large_inputs_is_sound_too(case):
    network, flows, limits = case
    limits = PlacementLimits(controller=limits.controller, memory=limits.memory)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("splitway.algorithms.placement.packing._FEW_FLOWS", 0)
        value, bound = audited(network, flows, limits, "greedy")
    assert value <= audited(network, flows, limits, "exact")[0] <= bound + 1e-6


@given_examples(cases(max_nodes=7, patterns=3), quick=40, slow=80)
def test_the_bound_for_shared_patterns_holds(case):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("splitway.algorithms.placement.greedy._MIN_FLOWS_TO_TIGHTEN", 0)
        greedy = audited(*case, "greedy")
    assert greedy is None or audited(*case, "exact")[0] <= greedy[1] + 1e-6


def test_flows_that_cannot_share_a_rule_each_pay_for_their_own(monkeypatch):
    """Each leaf of the star has room for a tenth of the flows that end there."""
    star = network_of(*(f"z{leaf}" for leaf in "abcde"))
    flows = [flow(n, leaf, {leaf: 1}) for n in range(20) for leaf in "abcde"]
    limits = PlacementLimits(controller="z", memory=2)
    monkeypatch.setattr("splitway.algorithms.placement.greedy._ATTEMPTS_PER_FLOW", 0)
    tight = place_rules(star, flows, limits, "greedy")
    monkeypatch.setattr("splitway.algorithms.placement.greedy._MIN_FLOWS_TO_TIGHTEN", 1000)
    loose = place_rules(star, flows, limits, "greedy")
    assert tight.satisfied == 0.1 <= tight.upper_bound < 0.3 < loose.upper_bound


def test_flows_of_one_pattern_share_rules_and_the_default_path_needs_none():
    flows = [flow(1, ingress, {"c": 1}) for ingress in "abc"]
    placement = place_rules(LINE, flows, PlacementLimits(controller="d", memory=1))
    assert (placement.satisfied, [(r.switch, r.next) for r in placement.rules]) == (
        1,
        [("c", None)],
    )


def test_a_rule_for_one_flow_never_takes_another_to_a_wrong_egress():
    """On this line, a rule for either flow would catch the other too."""
    flows = [flow(1, "a", {"c": 2}), flow(1, "b", {"b": 1})]
    limits = PlacementLimits(controller="d", memory=9)
    assert place_rules(LINE, flows, limits).ends == (None, None)
    assert place_rules(network_of("ab", "bc", "cd", "bd", "ac"), flows, limits).ends == ("c", "b")


def test_the_papers_constraints_allow_a_walk_that_ours_do_not():
    network = network_of("az", "bz", "ez", "fz", "ne", *(("n", far, 10, 5) for far in "abf"))
    links = {(link.src, link.dst): number for number, link in enumerate(network.links)}
    flows = [flow(1, each, {"e": 1, "f": 1}) for each in "ab"]
    paths = ["ane", "bnf"]
    limits = PlacementLimits(controller="z", memory=1, egress_capacity=1)
    defaults = place_rules(network, flows, limits).defaults
    rules = {}
    for path in paths:  # equation 10: a rule wherever the default next hop is not the right one
        for near, far in itertools.zip_longest(path, path[1:]):
            action = links.get((near, far), "leave")
            if action != defaults[near]:
                assert rules.setdefault((near, flows[0].pattern), action) == action  # 8 and 11
    # Equations 6 and 7: the default paths are az and bz, and each has just its own flow's rule.
    assert (defaults["a"], defaults["b"]) == (links["a", "z"], links["b", "z"])
    assert {switch for switch, _ in rules} == set("abnef")
    assert walked_value(network, flows, limits, defaults, rules) is None
    assert audited(network, flows, limits, "exact")[0] == 2


@pytest.mark.parametrize("memory", [1, 7, 25])
def test_the_papers_line_delivers_the_largest_flows(memory):
    flows = [flow(n, "a", dict.fromkeys("abcd", n**-0.7)) for n in range(1, 101)]
    ends = place_rules(LINE, flows, PlacementLimits(controller="d", memory=memory)).ends
    assert [end is not None for end in ends] == [n < 4 * memory for n in range(100)]


def test_with_no_time_exact_still_gives_a_placement_and_a_bound():
    flows = [flow(n, "abcd"[n % 4], {"abcd"[n % 3]: n}) for n in range(1, 30)]
    limits = PlacementLimits(controller="d", memory=3)
    hurried, best = (place_rules(LINE, flows, limits, "exact", time_limit=t) for t in (0, None))
    assert 0 < hurried.satisfied <= best.satisfied <= hurried.upper_bound
