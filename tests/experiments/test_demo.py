import asyncio

import pytest

from splitway.experiments.demo.run import FLOWS_ON_BUSIEST_LINK, Trial, run_demo
from splitway.experiments.demo.script import Situation
from splitway.experiments.demo.summary import remarks
from splitway.model.choices import SwitchKind
from tests.support import LOPSIDED, network_of, site_of


@pytest.fixture(autouse=True)
def fewer_flows(monkeypatch):
    monkeypatch.setitem(FLOWS_ON_BUSIEST_LINK, SwitchKind.BMV2, 300)


def test_the_counters_confirm_every_plan_even_where_links_would_overflow(switch_kind):
    site = site_of(LOPSIDED, {("a", "d"): 30}, edges="ad")
    trials = asyncio.run(run_demo(site, switch_kind, seed=0))
    expected = {
        Situation.WHOLE: {"ecmp": 1.5, "ospf": 1, "splitway": 0.75},
        Situation.FAILURE: {"ecmp": 3, "ospf": 3, "splitway": 3},
        Situation.SHIFT: {"ecmp": 1.5, "splitway": 0.75},
    }
    for situation, own in expected.items():
        for name, mlu in own.items():
            trial = trials[situation][name]
            assert trial.planned_mlu == pytest.approx(mlu, rel=1e-3)
            assert trial.measured_mlu == pytest.approx(
                mlu, rel=2 / FLOWS_ON_BUSIEST_LINK[switch_kind] ** 0.5 + 0.005
            )
            assert trial.delivered == trial.sent > 0
    assert "Its worst link fails: ECMP does about as well as Splitway." in remarks(site, trials)


def test_a_tree_has_no_failure_to_show():
    site = site_of(network_of("ab", "bc"), {("a", "c"): 5}, edges="ac")
    assert Situation.FAILURE not in asyncio.run(run_demo(site, SwitchKind.EMBEDDED, seed=0))


def test_the_seed_alone_decides_the_measurement():
    site = site_of(LOPSIDED, {("a", "d"): 10}, edges="ad")

    def trials(seed):
        return asyncio.run(run_demo(site, SwitchKind.EMBEDDED, seed))

    assert trials(1) == trials(1) != trials(2)


@pytest.mark.parametrize(
    ("ours", "delivered", "verdict"),
    [
        (0.4, 10, "Splitway has room for 1.50 times the traffic of Tuned OSPF"),
        (0.9, 10, "Tuned OSPF has room for 1.50 times the traffic of Splitway"),
        (0.4, 7, "no verdict, as packets were lost under Splitway"),
    ],
)
def test_the_verdict_goes_either_way_and_needs_every_packet(ours, delivered, verdict):
    def trial(mlu, delivered=10):
        return Trial(mlu, mlu, (), None, (), sent=10, delivered=delivered, misdelivered=0)

    trials = {"ecmp": trial(1), "ospf": trial(0.6), "splitway": trial(ours, delivered)}
    assert f"Whole network: {verdict}." in remarks(site_of(LOPSIDED), {Situation.WHOLE: trials})
