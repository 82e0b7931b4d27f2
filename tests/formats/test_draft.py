import pytest

from splitway.algorithms.planning.planner import make_plan
from splitway.errors import InputError
from splitway.formats.draft import Draft, DraftLink


def draft_of(*cables):
    draft = Draft("test")
    for name in dict.fromkeys(name for cable in cables for name in cable[:2]):
        draft.add_node(name)
    for cable in cables:
        draft.add_cable(DraftLink(*cable))
    return draft


def test_a_missing_capacity_becomes_the_median_and_is_reported_once():
    draft = draft_of(("a", "b", 10), ("b", "c", 40), ("c", "d", 100), ("d", "a"))
    draft.add_demand("a", "c", 1)
    site = draft.finish()
    assert site.network.links[-1].capacity == 40
    assert site.assumptions == (
        "no capacity is given for 2 of the 8 links, so each is assumed to have 40 Mbit/s",
    )


def test_duplicate_names_and_self_loops_are_reported():
    draft = draft_of(("a", "b", 1), ("a", "a", 1))
    assert [draft.add_node("a"), draft.add_node("a")] == ["a#2", "a#3"]
    site = draft.finish()
    assert len(site.network.links) == 2
    assert site.assumptions[:2] == (
        "duplicate node names were numbered: a#2, a#3",
        "self-loops were dropped at a",
    )


def test_gravity_demands_follow_the_seed_and_join_only_connected_nodes():
    draft = draft_of("ab", "bc", "xy")
    site = draft.finish(seed=1)
    assert site.demands == draft.finish(seed=1).demands != draft.finish(seed=2).demands
    assert len(site.demands) == 3 * 2 + 2
    assert make_plan(site.network, site.demands, "ecmp").mlu == pytest.approx(0.9)


def test_a_network_without_links_is_refused():
    with pytest.raises(InputError, match="no links"):
        Draft("test").finish()
