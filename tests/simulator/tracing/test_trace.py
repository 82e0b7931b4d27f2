"""Where a trace says that a packet ends, and why."""

from dataclasses import replace

import pytest
from scapy.layers.inet import ICMP, IP, TCP, UDP
from scapy.layers.l2 import Ether

import splitway
from splitway.model.default_wiring import default_host
from splitway.model.forwarding import FiveTuple
from splitway.model.wiring import EVERYWHERE, HostSetup, Route
from splitway.simulator.tracing.frames import first_frame
from splitway.simulator.tracing.journey import Fate, Role
from splitway.simulator.tracing.run import Question, trace_packet
from tests.simulator.tracing.networks import write_scenario
from tests.softswitch.fates import MAC, group, place_of, route, rule

SYN = FiveTuple(0x0A000101, 0x0A000201, 6, 40000, 80)
FLOODS = {node: [route("flood", 1), group(1, 2, 3)] for node in "abc"}


@pytest.fixture
def traced(tmp_path):
    def trace(entries=(), packet=SYN, setup=None, question=(), **keys):
        scenario = splitway.load_scenario(write_scenario(tmp_path, entries, **keys))
        if setup:
            wiring = scenario.site.wiring
            hosts = (replace(wiring.hosts[0], setup=setup), *wiring.hosts[1:])
            site = replace(scenario.site, wiring=replace(wiring, hosts=hosts))
            scenario = replace(scenario, site=site)
        sender = scenario.site.wiring.hosts[0]
        return trace_packet(scenario, Question(sender, packet, **dict(question)))

    return trace


def ends_of(journey):
    return [("".join(each.node for each in hop.path()), end.fate) for hop, end in journey.ends()]


def test_a_packet_is_followed_to_its_host_and_the_answer_back(traced):
    there, back = traced().journeys
    assert ends_of(there) == [("ab", Fate.DELIVERED)]
    assert ends_of(back) == [("ba", Fate.DELIVERED)]
    assert Ether(back.deliveries()[0][1])[TCP].flags == "SA"


@pytest.mark.parametrize(
    ("entries", "path", "fate", "why"),
    [
        ({"b": []}, "ab", Fate.DROPPED, f"default action In.drop dropped it ({place_of('DROP')})"),
        ({"a": [route("NoAction")]}, "a", Fate.LOST, "went to port 0, which leads nowhere"),
        ({"a": [route("forward", 9, 0)]}, "a", Fate.LOST, "that is port 9, which leads nowhere"),
        ({"b": [route("forward", 1, 7)]}, "ab", Fate.REFUSED, f"00:00:00:00:00:07, not {MAC}"),
        ({"a": [route("forward", 1, "08:00:00:00:01:11")]}, "a", Fate.REFUSED, "not 10.0.1.1"),
        (
            {"a": [route("forward", 2, 0), rule("rewrite", "10.0.1.9")]},
            "ab",
            Fate.REFUSED,
            "checksum is wrong",
        ),
        ({"a": [rule("again")]}, "a", Fate.LOOP, "the program resubmits it again and again"),
        pytest.param(
            {"b": [route("forward", 2, 0)]},
            "ab" * 32,
            Fate.DROPPED,
            place_of("TTL"),
            marks=pytest.mark.slow,
            id="a routing loop",
        ),
    ],
)
def test_a_packet_that_dies_says_where_and_why(traced, entries, path, fate, why):
    (journey,) = traced(entries).journeys
    assert ends_of(journey) == [(path, fate)]
    assert why in journey.ends()[0][1].why


def test_a_flood_round_a_ring_branches_and_is_cut_where_it_loops(traced):
    journey = traced(FLOODS).journeys[0]
    assert [path for path, fate in ends_of(journey) if fate is Fate.LOOP] == ["abcab", "acbac"]
    refusers = {end.to for _, end in journey.ends() if end.fate is Fate.REFUSED}
    assert refusers == {"h1", "h2", "h3"}  # since no switch sets a MAC address


def test_a_cut_link_loses_the_packet(traced):
    (journey,) = traced(question={"dead_links": {0}}).journeys
    assert journey.ends()[0][1].why == "the link is down"


@pytest.mark.parametrize("is_answered", [True, False])
def test_a_host_without_a_static_entry_asks_by_arp(traced, is_answered):
    entries = {"a": [route("forward", 2, 0), group(1, 2)], "b": [route("forward", 1, MAC)]}
    entries["b"] += [group(1, 2)] * is_answered
    trace = traced(entries, setup=HostSetup(routes=(Route(EVERYWHERE),)))
    roles = [journey.role for journey in trace.journeys]
    if is_answered:
        assert roles == [Role.ARP, Role.ARP, Role.PACKET, Role.ANSWER]
        assert Ether(trace.journeys[2].hops[0].frame).dst == MAC
    else:
        assert roles == [Role.FAILED_ARP]
        assert "no static ARP entry for 10.0.2.1" in trace.failure


def test_a_host_without_a_route_sends_nothing(traced):
    trace = traced(setup=HostSetup())
    assert not trace.journeys
    assert trace.failure.endswith("it has no route there")


def test_a_packet_in_is_followed_through_the_controller(traced, own_registries):
    @splitway.register_controller
    def on_demand(control):
        @control.on_packet_in
        def install(switch, frame, _header):
            switch.table("routes").insert("10.0.2.1/32", "forward", [2, 0])
            switch.packet_out(frame, {"port": 2})

    keys = {"entries": {"a": [route("punt")]}, "cpu_port": 255}
    first = traced(controller="on_demand", **keys).journeys[0]
    assert ends_of(first) == [("aab", Fate.DELIVERED)]
    assert first.hops[0].writes == {"a": 1}
    assert first.hops[1].is_packet_out
    second = traced(controller="on_demand", question={"repeat": 2}, **keys).journeys[0]
    assert ends_of(second) == [("ab", Fate.DELIVERED)]
    assert "no controller runs" in traced(**keys).journeys[0].ends()[0][1].why


@pytest.mark.parametrize(("protocol", "layer"), [(1, ICMP), (6, TCP), (17, UDP)])
@pytest.mark.parametrize("is_answer", [False, True])
def test_the_frames_have_the_checksums_that_scapy_gives(protocol, layer, is_answer):
    sent = first_frame(default_host(1, "a"), 7, SYN._replace(protocol=protocol), 10, is_answer)
    packet = Ether(sent)
    del packet[IP].chksum
    del packet[layer].chksum
    assert bytes(packet) == sent
