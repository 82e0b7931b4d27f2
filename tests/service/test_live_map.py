"""The live map's markup, without a browser."""

import pytest

from splitway.controller.forwarding.trace import flow_between, trace
from splitway.service.live_map import LiveMap
from splitway.service.rates import between
from splitway.service.snapshot import take_snapshot
from splitway.views.drawing.network_map import TRACED_COLOUR
from tests.controller.rig import rigged
from tests.support import network_of, site_of

HOSTILE = "<b>"
SITE = site_of(network_of(("a", HOSTILE), (HOSTILE, "d")), {("a", "d"): 1}, edges="ad")


@pytest.fixture
def rig():
    with rigged(SITE) as made:
        yield made


def state_after(rig, packets):
    """What the controller knows after a second in which a sent so many packets to d."""
    earlier = rig.run(take_snapshot(rig.fabric, set()))
    for number in range(packets):
        rig.walk("a", "d", number)
    rig.clock.now += 1
    return between(earlier, rig.run(take_snapshot(rig.fabric, set())))


def test_the_page_offers_each_host_for_a_trace():
    page = LiveMap(SITE).page()
    assert page.count('<option value="10.0.1.1">h1 at a</option>') == 2
    assert page.count('<option value="10.0.3.1">h3 at d</option>') == 2


def test_it_shows_the_measured_load_and_keeps_names_as_text(rig):
    markup = LiveMap(SITE).part(state_after(rig, 120), [], ())
    assert f"{120 * 104 * 8 / 10e6:.1%}" in markup  # frames of 100 bytes, and a label
    assert HOSTILE not in markup
    assert "&lt;b&gt;" in markup


def test_a_trace_gets_a_table_and_a_band_on_the_map(rig):
    state = state_after(rig, 0)
    steps = trace(SITE, rig.fabric.configs, flow_between(SITE, {"src": "a", "dst": "d"}))
    plain = LiveMap(SITE).part(state, [], "no host has that address")
    traced = LiveMap(SITE).part(state, [], steps)
    assert "no host has that address" in plain
    assert "route 10.0.3.0/24" in traced
    assert (plain.count(TRACED_COLOUR), traced.count(TRACED_COLOUR)) == (1, 2)  # the key has one
