"""The loss monitor, on links that lose packets or have a small MTU."""

import pytest

from tests.simulator.scenarios import DETOUR, ECMP, load_on, said, simulated

LOSS = {"at": 1, "link": ["a", "b"], "loss": "20%"}


def run(*events, traffic=(), **more):
    traffic = {"duration": 10, "warmup": 7, "long_flows": 10} | dict(traffic)
    return simulated(DETOUR, {"policy": ECMP}, traffic=traffic, events=events, **more)


@pytest.mark.parametrize(("loss", "rate", "at"), [(0.2, 1, 1), (0.05, 3, 1), (0.5, 3.6, 4.7)])
def test_a_lossy_link_is_reported_and_avoided(loss, rate, at):
    policy = ECMP | {"protection": loss < 0.5}
    result = run(LOSS | {"loss": loss, "at": at}, demands=[["a", "d", rate]], policy=policy)
    (entry,) = said(result, "loss on the link from a port 2 to b")
    assert entry.level == "warning" and entry.message.endswith("it is avoided")
    assert float(entry.message.split()[2][:-1]) == pytest.approx(100 * loss, rel=0.4)
    assert (result.drops, result.offered_loads[0]) == ({}, 0)


def test_a_link_so_lossy_that_its_switch_gives_it_up_now_and_then_is_found_too():
    traffic = {"duration": 16, "warmup": 12}
    result = run(LOSS | {"loss": 0.5}, demands=[["a", "d", 3.6]], traffic=traffic)
    assert said(result, "loss on the link from a port 2 to b")
    assert (result.drops, load_on(result, "ab")) == ({}, 0)


def test_it_stays_avoided_across_a_restart_and_is_used_again_once_it_has_mended():
    restart = {"at": 6, "controller": "down"}, {"at": 6.5, "controller": "up"}
    result = run(
        LOSS, *restart, LOSS | {"at": 12, "loss": 0}, traffic={"duration": 24, "warmup": 5}
    )
    assert result.drops == {}
    assert {s.loads[0] > 0.5 for s in result.samples if 5 < s.time < 12 or s.time > 23} == {0, 1}
    assert [e.time > 12 for e in said(result, "a port 2 to b: in order again")] == [True]


def test_it_is_used_while_there_is_no_other_way():
    result = run(LOSS, {"at": 5, "link": ["c", "e"], "state": "down"})
    assert said(result, "a port 2 to b")[-1].message.endswith("there is no better way")
    assert result.goodput == pytest.approx(0.8 * 0.97, rel=0.1)


@pytest.mark.parametrize(
    "traffic",
    [
        {"queue": 300},
        {"queue": 4, "segment": 200, "long_flows": None},
        {"kind": "tcp", "queue": 10, "flow_size": "100 kB", "long_flows": None},
    ],
)
def test_loss_from_a_full_queue_is_not_that(traffic):
    rate = 2 if "kind" in traffic or "segment" in traffic else 4.5
    result = run(demands=[["a", "d", rate]], traffic=traffic | {"warmup": 0})
    assert result.drops["queue_full"] > 20 and not result.log


def test_a_lossy_link_is_found_while_its_queue_overflows_too():
    result = run(LOSS, demands=[["a", "d", 10]], policy=ECMP | {"protection": "off"})
    (entry,) = said(result, "loss on the link from a port 2 to b")
    assert entry.message.endswith("it is avoided")


def test_an_outage_that_is_too_short_to_kill_the_link_is_no_loss():
    cut = {"at": 1.9, "link": ["a", "b"], "state": "down"}
    result = run(cut, cut | {"at": 2.15, "state": "up"}, policy=ECMP | {"protection": "off"})
    assert result.events[0].lost_packets > 10 and not result.log


def test_a_link_that_has_no_room_for_the_label_is_named_with_its_cause():
    narrow = {"at": 0, "link": ["a", "b"], "mtu": 1500}
    traffic = {"kind": "tcp", "long_flows": 1, "duration": 20, "warmup": 10}
    result = run(narrow, narrow | {"at": 15, "mtu": 1504}, traffic=traffic)
    found, mended = said(result, "loss on the link from a port 2 to b")
    assert "MTU is too small: 1,500 bytes cross" in found.message and "1,504" in found.message
    assert (mended.message, 15 < mended.time < 17, result.drops) == ("in order again", True, {})
    assert result.goodput > 0.9


@pytest.mark.parametrize(
    ("fault", "words"), [({"loss": "20%"}, "of its packets"), ({"mtu": 4000}, "has 9,000")]
)
def test_among_jumbo_frames_a_lossy_link_is_told_from_a_narrow_one(fault, words):
    traffic = {"segment": 8900} if "mtu" in fault else {}
    event = {"at": 0, "link": ["a", "b"], **fault}
    result = run(event, traffic=traffic, mtu=9000)
    (entry,) = said(result, "loss on the link from a port 2 to b")
    assert words in entry.message
