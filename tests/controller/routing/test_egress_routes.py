"""A change of paths costs the same, however many prefixes take them."""

import contextlib
import sys
from dataclasses import replace
from ipaddress import IPv4Address, IPv4Network

import pytest

from splitway.controller.routing.workload_meter import WorkloadMeter
from splitway.model.forwarding import Egress
from tests.controller.rig import rigged
from tests.support import DIAMOND, site_of

MANY = 1000
FIRST = IPv4Address("20.0.0.0")
A_AND_B = (0, 1)
POLICIES = {
    "planned": {"protection": "on", "pinning": "on"},
    "masks and rules": {
        "splitter": "masks",
        "rules": [{"dst": "10.0.4.0/24", "dscp": 46, "path": ["a", "b", "d"]}],
    },
    "adaptive": {"routing": {"kind": "adaptive", "interval": 1}},
    "congestion": {"routing": "congestion"},
    "hop by hop": {"routing": {"method": "fixed", "sdn": "a", "resplit": "off"}},
}


def with_prefixes(count):
    """The diamond, with further prefixes at d."""
    site = site_of(DIAMOND, {("a", "d"): 16}, edges="ad")
    at_a, at_d = site.wiring.hosts
    further = (IPv4Network((FIRST + 256 * number, 24)) for number in range(count))
    hosts = (at_a, replace(at_d, prefixes=(*at_d.prefixes, *further)))
    return replace(site, wiring=replace(site.wiring, hosts=hosts))


@contextlib.contextmanager
def lines_run():
    """Collects the lines of Python that run. Unlike a time, their number ignores the machine."""
    lines = []

    def note(frame, event, _argument):
        if "/splitway/" not in frame.f_code.co_filename:
            return None
        if event == "line":
            lines.append(frame.f_lineno)
        return note

    before = sys.gettrace()
    sys.settrace(note)
    try:
        yield lines
    finally:
        sys.settrace(before)


def cost_of_a_cut(count, policy):
    """The entries written and the lines run, for a cut and for the rounds that follow."""
    with rigged(with_prefixes(count), supervised=True, **policy) as rig:
        rig.advance(1.1)
        written = rig.fabric.written
        with lines_run() as lines:
            rig.cut(*A_AND_B)
            rig.fabric.silent_links |= set(A_AND_B)
            rig.advance(1.1)
        last = int(FIRST) + 256 * count - 2
        assert {rig.walk("a", "d", flow, dst=last)[0] for flow in range(8)} == {"acd"}
        return rig.fabric.written - written, len(lines)


@pytest.fixture
def one_thread(monkeypatch):
    """Work that is meant for a thread runs where it is traced."""

    async def to_thread(function, *arguments):
        return function(*arguments)

    monkeypatch.setattr("asyncio.to_thread", to_thread)


@pytest.mark.usefixtures("one_thread")
@pytest.mark.parametrize(
    "policy",
    [
        pytest.param(name, marks=pytest.mark.slow) if name in ("adaptive", "congestion") else name
        for name in POLICIES
    ],
)
def test_new_paths_cost_no_more_with_many_prefixes_than_with_few(policy):
    few_writes, few_lines = cost_of_a_cut(10, POLICIES[policy])
    many_writes, many_lines = cost_of_a_cut(MANY, POLICIES[policy])
    assert many_writes == few_writes > 0
    assert many_lines - few_lines < MANY / 2


def test_the_traffic_for_all_of_an_egresss_prefixes_is_one_demand():
    with rigged(with_prefixes(10)) as rig:
        meter = WorkloadMeter(rig.fabric, rig.scenario.policy)
        rig.run(meter.measure({}))
        for number in range(10):
            rig.walk("a", "d", dst=int(FIRST) + 256 * number + 1)
        rig.clock.now += 1
        octets = 10 * (len(rig.frame("a", "d")) + 4)
        assert rig.run(meter.measure({})).demands == {("a", "d"): pytest.approx(octets * 8e-6)}


def test_plain_routes_as_an_upgrade_leaves_them_move_to_egresses_without_a_gap():
    with rigged(with_prefixes(2), supervised=True, **POLICIES["hop by hop"]) as rig:
        for config in rig.fabric.configs.values():
            config.routes = {prefix: config.route_target(prefix) for prefix in config.routes}
            config.egresses = {}
        rig.run(rig.fabric.commit())
        ends = []
        rig.after_every_write(lambda: ends.append(rig.walk("a", "d", dst=int(FIRST) + 1)[0][-1]))
        rig.set_policy()
        rig.start_controller()
        assert set(ends) == {"d"}
        assert rig.fabric.configs["a"].routes[IPv4Network((FIRST, 24))] == Egress(3)


def test_a_reload_from_labels_to_plain_ip_gives_the_core_its_routes_first():
    with rigged(with_prefixes(2), supervised=True) as rig:
        ends = []
        rig.after_every_write(lambda: ends.append(rig.walk("a", "d")[0][-1]))
        rig.set_policy(**POLICIES["hop by hop"])
        rig.start_controller()
        assert set(ends) == {"d"}
        assert rig.walk("a", "d")[1] is None
