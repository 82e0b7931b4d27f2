"""What `status`, the live map and the metrics make of the counters."""

import asyncio
from types import SimpleNamespace

import pytest

from splitway.cli.status_view import screen
from splitway.service.metrics import metrics_text
from splitway.service.rates import between
from splitway.service.sampler import Sampler
from splitway.service.snapshot import take_snapshot
from splitway.service.status_tables import legend, link_listing, split_listing
from tests.controller.rig import rigged
from tests.support import DIAMOND, site_of

FLOWS = [("a", "d", number) for number in range(200)]


@pytest.fixture
def rig():
    with rigged(site_of(DIAMOND, {("a", "d"): 12}, edges="ad"), splitter="direct") as made:
        yield made


def snapshot(rig):
    return rig.run(take_snapshot(rig.fabric, set()))


def send(rig):
    for flow in FLOWS:
        rig.walk(*flow)
    rig.walk("a", "d", dst=0xC0000201)  # which has no route
    rig.clock.now += 2


def uses(state):
    return {row[0][0] + row[0][-6]: row[2] for row in link_listing(state).rows}


def test_utilisation_is_the_mean_over_the_interval_that_is_named(rig):
    earlier = snapshot(rig)
    send(rig)
    state = between(earlier, snapshot(rig))
    from_a = sum(link["utilisation"] for link in state["links"] if link["src"] == "a")
    assert from_a == pytest.approx(200 * 104 * 8 / 2 / 10e6)
    assert state["drops_a_second"] == 0.5
    assert "means over the last 2 s" in "".join(screen(state, 100, 40))


def test_a_large_network_gives_only_the_splits_that_are_asked_for(rig, monkeypatch):
    send(rig)
    whole = snapshot(rig)
    assert whole["hops_left_out"] == 0
    monkeypatch.setattr("splitway.service.snapshot._MOST_HOPS", len(whole["splits"]) - 1)
    assert snapshot(rig) == whole  # however many hops a small network has
    monkeypatch.setattr("splitway.service.snapshot._MOST_SWITCHES", 3)
    brief = snapshot(rig)
    assert brief == whole | {"splits": [], "hops_left_out": 4}
    assert "4 hops are left out" in legend(between(brief, brief))
    at_a = rig.run(take_snapshot(rig.fabric, set(), ["a"]))
    assert at_a["splits"] == [hop for hop in whole["splits"] if hop["node"] == "a"]
    assert at_a["hops_left_out"] == 2


def test_a_link_that_is_read_late_is_not_shown_as_busier(rig, monkeypatch):
    async def read_slowly(*names, nodes):
        readings = await read(*names, nodes=nodes)
        rig.clock.now += 2
        return readings

    monkeypatch.setattr("splitway.service.snapshot._MOST_SWITCHES", 3)
    monkeypatch.setattr("splitway.service.snapshot._READ_AT_ONCE", 1)
    earlier = snapshot(rig)
    send(rig)
    read = rig.fabric.read
    monkeypatch.setattr(rig.fabric, "read", read_slowly)
    state = between(earlier, snapshot(rig))
    seconds = 2 + 2 * list(rig.fabric.configs).index("d")
    into_d = sum(link["utilisation"] for link in state["links"] if link["dst"] == "d")
    assert seconds > 2 and into_d == pytest.approx(200 * 104 * 8 / seconds / 10e6)


def test_with_very_many_switches_a_request_reads_none_and_still_shows_a_new_fault(rig, monkeypatch):
    async def ask():
        sampling = asyncio.create_task(sampler.run())
        while not sampler._last:
            await asyncio.sleep(0)
        sampling.cancel()
        rig.fabric.down.add("b")
        rig.clock.now += 1
        reads = [switch.messages["read"] for switch in rig.fabric.switches.values()]
        answer = await sampler.snapshot(rig.fabric)
        assert reads == [switch.messages["read"] for switch in rig.fabric.switches.values()]
        return answer

    monkeypatch.setattr("splitway.service.snapshot._MOST_SWITCHES", 3)
    sampler = Sampler(SimpleNamespace(fabric=rig.fabric))
    answer = rig.run(ask())
    assert answer["time"] == rig.clock.now - 1
    assert uses(between(answer, answer))["ab"] == "switch down"
    assert [switch["up"] for switch in answer["switches"]] == [True, False, True, True]


def test_a_switch_that_returns_does_not_show_its_totals_as_a_rate(rig):
    send(rig)
    rig.fabric.down = {"a", "b"}
    earlier = snapshot(rig)
    assert uses(between(earlier, earlier))["ab"] == "switch down"
    rig.fabric.down = set()
    rig.clock.now += 1
    state = between(earlier, snapshot(rig))
    assert state["drops_a_second"] == 0
    assert (uses(state)["ab"], uses(state)["cd"]) == ("not measured", "0.0%")
    assert {row[-1] for row in split_listing(state).rows if row[0][0] == "a"} == {"not measured"}


def test_a_restored_link_and_another_controllers_clock_give_no_figure(rig):
    send(rig)
    earlier = snapshot(rig)
    send(rig)
    later = snapshot(rig)
    assert uses(between(earlier | {"links": earlier["links"][1:]}, later))["ab"] == "not measured"
    assert set(uses(between(earlier | {"clock": "another"}, later)).values()) == {"not measured"}


def test_a_small_mtu_is_not_shown_as_the_loss_of_every_packet(rig):
    rig.fabric.lossy_links = {0: 1.0, 2: 0.2}
    rig.fabric.link_mtus = {0: 1400}
    rig.fabric.silent_links = {2}
    now = snapshot(rig)
    assert (uses(between(now, now))["ab"], uses(between(now, now))["bd"]) == ("small MTU", "dead")
    assert b'splitway_link_loss_ratio{dst="b",port="2",src="a"} 0.0' in metrics_text(now, {})


def test_tables_keep_their_counts_while_a_write_is_on_its_way(rig):
    before = rig.fabric.table_use("a")
    seen = []
    rig.after_every_write(lambda: seen.append(rig.fabric.table_use("a")))
    rig.run(rig.fabric.flush_pins())
    assert before["routes"][0] > 0 and seen and all(each == before for each in seen)
