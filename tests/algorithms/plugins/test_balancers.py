"""Balancers that users write."""

import time

import pytest

import splitway as api
from tests.controller.balancing.test_bin_balancing import (
    SITE,
    SMALL,
    bins_at_a,
    flows_through_b,
    send_rounds,
)
from tests.controller.rig import rigged
from tests.support import ROOT

pytestmark = pytest.mark.usefixtures("own_registries")

SHORT_RUN = """
network: {capacity: 2 Mbit/s, links: [[a, b], [b, d], [a, c], [c, d]]}
edges: [a, d]
demands: [[a, d, 1 Mbit/s]]
traffic: {duration: 0.5 s, warmup: 0, flow_size: 10 kB}
"""


def hang():
    while True:
        time.sleep(0.01)


def test_the_example_evens_out_flows_that_all_hash_to_one_path():
    api.load_plugin(ROOT / "topo/my_balancer.py")
    with rigged(SITE, splitter=SMALL, balancer="halve_the_gap") as rig:
        flows = flows_through_b(rig)
        send_rounds(rig, flows, 8)
        assert send_rounds(rig, flows, 1) == pytest.approx(0.5, abs=0.05)


@pytest.mark.slow
def test_the_example_holds_the_shares_that_plain_hashing_misses(splitway):
    arguments = ROOT / "topo/thr.yaml", "--plugin", ROOT / "topo/my_balancer.py", "--compare"
    bins, own = splitway.json("simulate", *arguments, "bins", "halve_the_gap")["policies"]
    assert own["deviation_percent"] < bins["deviation_percent"] / 3


def test_a_class_gets_the_shares_and_the_settings_and_lasts_from_round_to_round():
    made = []

    @api.register_balancer(time_limit=60)
    class OneBinARound:
        def __init__(self, shares, settings):
            made.append((shares, settings.unit))
            self.bins = iter(range(64))

        def moves(self, measured):
            yield next(self.bins, 0), 0

    balancer = {"kind": "OneBinARound", "unit": "packets"}
    with rigged(SITE, splitter=SMALL, balancer=balancer) as rig:
        rig.advance(0.08 * 66)
        assert len({rig.walk("a", "d", number)[0] for number in range(40)}) == 1
    assert set(made) == {((0.5, 0.5), "packets")}


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (lambda: 1 / 0, "ZeroDivisionError"),
        (hang, "no answer in 1 s"),
        (lambda: [(0, 0), (1, 1), (64, 0)], "no bin 64"),
        (lambda: [(0, 0), (0, -1)], "no path -1"),
        (lambda: [(0.5, 1)], "two whole numbers"),
        (lambda: 7, "not iterable"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_fault_changes_no_bin_and_is_reported_until_it_is_over(answer, cause):
    answers = [answer]
    limit = 1 if "no answer" in cause else 60
    api.register_balancer(
        lambda _: answers.pop()() if answers else [], name="bad", time_limit=limit
    )
    with rigged(SITE, splitter=SMALL, balancer="bad") as rig:
        start = bins_at_a(rig)
        assert send_rounds(rig, flows_through_b(rig), 3) == 1
        assert cause in rig.problems["balancer"]
        assert bins_at_a(rig) == start
        rig.advance(6)
        assert not rig.problems


def test_figures_that_are_not_the_balancers_own_come_with_a_warning(splitway, own_cache):
    splitway.write("bad.py", "import splitway\nsplitway.register_balancer(len, name='bad')")
    splitway.write("short.yaml", SHORT_RUN)
    command = "simulate", "short.yaml", "--plugin=bad.py", "--compare"
    for more in ((), ("--seeds=1",)):
        assert "the balancer bad raised TypeError" in splitway(*command, "bad", *more).stderr
    assert not list(own_cache.glob("*"))
