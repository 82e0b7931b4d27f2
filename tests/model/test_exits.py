"""A prefix's tiers are those that a search of all prefixes gives."""

from ipaddress import IPv4Address, IPv4Network

from hypothesis import given, settings
from hypothesis import strategies as st

from splitway.model.exits import exit_sets
from splitway.model.interfaces import NextHop
from splitway.model.prefixes import longest_match
from splitway.model.wiring import Wiring

NUMBERS = {"a": 1, "b": 2, "c": 3}
PREFIXES = st.builds(
    lambda bits, length: IPv4Network((bits << 28, length), strict=False),
    st.integers(0, 15),
    st.integers(0, 4),
)


def sets_of(routes):
    hops = (NextHop(node, 1, IPv4Address(1), tuple(own)) for node, own in routes.items())
    return exit_sets(Wiring((), (), next_hops=tuple(hops)), NUMBERS)


@settings(max_examples=50)
@given(st.dictionaries(st.sampled_from("abc"), st.sets(PREFIXES, max_size=6)))
def test_tiers_follow_the_shorter_prefixes_and_numbers_ignore_the_order(routes):
    sets = sets_of(routes)
    tiers = {prefix: each.tiers for each in sets.values() for prefix in each.prefixes}
    assert tiers.keys() == set().union(*routes.values())
    for prefix, found in tiers.items():
        holders = sorted(filter(prefix.subnet_of, tiers), key=lambda other: -other.prefixlen)
        assert longest_match(tiers, int(prefix[0]), prefix.prefixlen) == holders[0]
        expected = []
        for holder in holders:
            nodes = {node for node, own in routes.items() if holder in own}.difference(*expected)
            expected += [nodes] if nodes else []
        assert [{exit_.node for exit_ in tier} for tier in found] == expected
    assert sets_of(dict(reversed(routes.items()))) == sets
