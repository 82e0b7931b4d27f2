import itertools
from dataclasses import replace

from hypothesis import given, settings

from splitway.algorithms.planning.planner import make_plan
from tests.controller.rig import rigged
from tests.support import LOPSIDED, site_of, sites

SITE = site_of(LOPSIDED, {("a", "d"): 20})


def with_shares_at_a(shares):
    return replace(make_plan(SITE.network, SITE.demands), splits={"d": {"a": shares}})


@settings(max_examples=20)
@given(sites(max_nodes=5))
def test_every_host_reaches_every_other_even_without_a_demand(site):
    with rigged(site, splitter={"bins": 16}) as rig:
        for source, destination in itertools.permutations(site.network.nodes, 2):
            assert rig.walk(source, destination)[0].endswith(destination)


def test_new_ratios_rewrite_only_the_bins_that_must_move():
    with rigged(SITE, splitter={"bins": 1024}) as rig:
        writes = []
        rig.after_every_write(lambda: writes.append(1))
        rig.move_to(with_shares_at_a({0: 0.625, 4: 0.375}))
        assert len(writes) == (0.75 - 0.625) * 1024 + 2  # and the note of each hop's share


def test_with_pins_new_ratios_move_no_live_flow():
    with rigged(SITE, pinning="on") as rig:
        before = [rig.walk("a", "d", flow) for flow in range(100)]
        rig.move_to(with_shares_at_a({0: 0.01, 4: 0.99}))
        assert [rig.walk("a", "d", flow) for flow in range(100)] == before
        rig.advance(1.1)
        assert sum(rig.walk("a", "d", flow)[0] == "acd" for flow in range(100)) > 90
