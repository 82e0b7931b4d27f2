"""Placement of patterns that overlap, with their priorities and shields."""

import itertools
from collections import Counter
from dataclasses import replace

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from splitway.algorithms.placement.solver import place_rules
from splitway.errors import InputError
from splitway.model.policy_flows import Pattern, PolicyFlow
from splitway.model.precedence import overlaps
from splitway.model.settings.routing import PlacementLimits
from tests.algorithms.placement.test_solver import LINE, cases
from tests.algorithms.planning.examples import given_examples

PREFIXES = st.tuples(st.integers(0, 3), st.integers(0, 2)).map(
    lambda p: (p[0] >> 2 - p[1] << 32 - p[1], p[1])
)
PATTERNS = st.builds(lambda dst, src: Pattern(*dst, *src), PREFIXES, PREFIXES)
PACKETS = list(itertools.product(range(0, 2**32, 2**30), repeat=2))
WIDE = Pattern(10 << 24, 8)
NARROW = Pattern(10 << 24, 16)


def matches(pattern, packet):
    prefixes = pattern.match.dst, pattern.match.src
    return all(int(p[0]) <= x <= int(p[-1]) for p, x in zip(prefixes, packet, strict=True))


@given(st.sets(PATTERNS, max_size=6))
def test_each_overlap_is_found_once(patterns):
    pairs = itertools.combinations(sorted(patterns), 2)
    shared = [(a, b) for a, b in pairs if any(matches(a, x) and matches(b, x) for x in PACKETS)]
    assert sorted(tuple(sorted(pair)) for pair in overlaps(patterns)) == shared


@st.composite
def overlapping_cases(draw):
    network, flows, limits = draw(cases(max_nodes=5, patterns=4))
    patterns = draw(st.lists(PATTERNS, min_size=4, max_size=4, unique=True))
    priorities = {each: draw(st.sampled_from([0, 0, 0, 1])) for each in patterns}
    for wide, narrow in [*itertools.permutations(patterns, 2)] * 2:
        if wide.contains(narrow):
            priorities[narrow] = max(priorities[narrow], priorities[wide])
    chosen = [patterns[flow.pattern.dst - 1] for flow in flows]
    flows = [
        replace(f, pattern=p, priority=priorities[p]) for f, p in zip(flows, chosen, strict=True)
    ]
    assume(any(overlaps(set(chosen))))
    return network, flows, PlacementLimits(controller=limits.controller, memory=limits.memory + 1)


def audited(network, flows, limits, method):
    """Look up every packet at every switch. It must meet its own pattern's rule, or none."""
    placement = place_rules(network, flows, limits, method)
    rules = {(rule.switch, rule.pattern) for rule in placement.rules}
    entries = [*rules, *placement.shields]
    assert len(set(entries)) == len(entries)
    assert all(count <= limits.memory for count in Counter(at for at, _ in entries).values())
    ranks = {f.pattern: (f.priority, f.pattern.dst_length, f.pattern.src_length) for f in flows}
    for switch, packet in itertools.product(network.nodes, PACKETS):
        met = [pattern for at, pattern in entries if at == switch and matches(pattern, packet)]
        if met:
            levels = {placement.priorities.get(each, 1): each for each in met}
            owner = max((each for each in ranks if matches(each, packet)), key=ranks.get)
            winner = levels[max(levels)]
            assert len(levels) == len(met)
            assert winner == owner or rules.isdisjoint([(switch, winner), (switch, owner)])
    return placement


@given_examples(overlapping_cases(), st.booleans(), quick=30, slow=60)
def test_no_packet_meets_the_rule_of_another_pattern(case, as_if_large):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("splitway.algorithms.placement.packing._FEW_FLOWS", 0 if as_if_large else 100)
        greedy = audited(*case, "greedy")
    assert greedy.satisfied - 1e-9 <= audited(*case, "exact").satisfied <= greedy.upper_bound + 1e-6


@pytest.mark.parametrize("method", ["greedy", "exact"])
@pytest.mark.parametrize(
    ("memory", "ends", "shields"), [(1, (None, "c"), ()), (2, ("b", "c"), (("b", NARROW),))]
)
def test_a_wide_rule_needs_room_for_its_shield(method, memory, ends, shields):
    flows = [PolicyFlow("", WIDE, "a", {"b": 9}, 1), PolicyFlow("", NARROW, "a", {"c": 1}, 1)]
    placement = place_rules(LINE, flows, PlacementLimits(controller="d", memory=memory), method)
    assert (placement.ends, placement.shields) == (ends, shields)


def test_one_shield_serves_for_all_that_its_pattern_contains():
    inner = [PolicyFlow("", Pattern(10 << 24 | n << 8, 24), "d", {"d": 1}, 1) for n in range(9)]
    flows = [PolicyFlow("", WIDE, "a", {"a": 99}, 1), PolicyFlow("", NARROW, "d", {"d": 1}, 1)]
    placement = place_rules(LINE, flows + inner, PlacementLimits(controller="d", memory=2))
    assert (placement.ends[0], placement.shields) == ("a", (("a", NARROW),))


def test_a_pattern_without_packets_is_refused():
    flows = [
        PolicyFlow("", each, "a", {"b": 1}, 1, priority=each == WIDE) for each in (WIDE, NARROW)
    ]
    with pytest.raises(InputError, match="no packet is left"):
        place_rules(LINE, flows, PlacementLimits(controller="d", memory=1))
