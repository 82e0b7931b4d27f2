from dataclasses import replace
from ipaddress import IPv4Address

import pytest

from splitway.pipeline.lldp import lldp_frame
from tests.controller.rig import rigged
from tests.support import DIAMOND, network_of, site_of

DETOUR = site_of(network_of("ab", "bd", "ac", "ce", "ed"), {("a", "d"): 1}, edges="ad")
ECMP = {"method": "ecmp"}


def test_a_dead_link_is_left_within_a_second_even_by_pinned_flows_and_used_again_later():
    with rigged(DETOUR, supervised=True, routing=ECMP, pinning=60) as rig:
        rig.advance(1)
        assert rig.walk("a", "d")[0] == "abd"
        rig.cut(2)
        rig.advance(0.9)
        assert rig.walk("a", "d")[0] == "aced"
        assert rig.problems == {"link from b port 3 to d": "it is dead"}
        rig.cut(2, is_cut=False)
        rig.advance(1)
        assert (rig.walk("a", "d")[0], rig.walk("a", "d", 1)[0]) == ("aced", "abd")


def test_adopted_detours_end_when_the_link_returns_even_without_traffic():
    with rigged(DETOUR, supervised=True, routing="adaptive") as rig:
        rig.cut(0)
        rig.advance(1)
        rig.start_controller()
        assert (rig.fabric.written, rig.walk("a", "d")[0]) == (0, "aced")
        rig.cut(0, is_cut=False)
        rig.advance(5)
        assert rig.walk("a", "d")[0] == "abd"


def test_a_flapping_link_must_answer_for_twice_as_long_each_time():
    with rigged(DETOUR, supervised=True, routing=ECMP) as rig:
        waits = []
        for _ in range(4):
            rig.cut(0)
            rig.advance(1)
            rig.cut(0, is_cut=False)
            start = rig.clock.now
            while rig.fabric.dead_links:
                rig.advance(0.05)
            waits.append(rig.clock.now - start)
        assert waits == pytest.approx([0.6, 1.1, 2.1, 4.1], abs=0.15)


def test_a_link_that_is_too_full_for_probes_is_not_dead():
    with rigged(DETOUR, supervised=True, routing=ECMP) as rig:
        rig.cut(0)
        for _ in range(40):
            rig.network.switches["b"].device.process(2, rig.frame("a", "d"), 0)
            rig.advance(0.05)
        assert not rig.fabric.dead_links


def test_switches_without_a_cpu_port_keep_their_routes():
    with rigged(DETOUR, supervised=True, routing=ECMP) as rig:
        for switch in rig.network.switches.values():
            switch.connect_cpu(lambda _frame: None)
        rig.advance(2)
        assert (rig.walk("a", "d")[0], list(rig.problems)) == ("abd", ["probes"])


def test_links_that_only_seem_dead_cost_no_packet_even_across_a_restart():
    with rigged(DETOUR, supervised=True, pinning=1) as rig:
        rig.advance(0.5)
        rig.after_every_write(lambda: ways.add(rig.walk("a", "d")[0][-1]))
        ways = set()
        for port in (2, 3):  # which loses the probes, but not what `walk` carries
            rig.network.switches["a"].tap(port, lambda _frame: None)
        for _ in range(2):
            rig.advance(5)
            assert "with a cut off" in rig.problems["network"]
            ways.add(rig.walk("a", "d", 1)[0][-1])
            rig.start_controller()
        assert ways == {"d"}


def test_crossed_cables_are_reported_and_a_forged_probe_is_not_believed():
    with rigged(site_of(DIAMOND), supervised=True) as rig:
        links = rig.network.clock.world.links
        far_ends = [{"switch": links[n].switch, "port": links[n].port} for n in (0, 4)]
        links[0].update(**far_ends[1])
        links[4].update(**far_ends[0])
        for _ in range(20):
            rig.network.switches["b"].receive(2, lldp_frame(1, 2, "a", 2, "0" * 16))
            rig.advance(0.1)
        assert rig.problems["link from a port 2 to b"] == "it leads to c port 2 instead"
        assert rig.fabric.dead_links == {0, 4}


def test_a_flood_of_packet_ins_is_cut_short_and_kills_no_link():
    policy = {"miss": "controller", "punt_rate": 10**6, "flow_idle": 9}
    with rigged(DETOUR, supervised=True, **policy) as rig:
        unrouted = int(IPv4Address("10.200.0.0"))
        for address in range(unrouted, unrouted + 3000):
            rig.network.switches["a"].receive(1, rig.frame("a", "d", dst=address))
        rig.advance(1)
        assert (len(rig.fabric.configs["a"].flows), rig.problems) == (1024, {})
        assert rig.fabric.packets.discards == {("a", "controller_queue_full"): 3000 - 1024}


def test_a_link_that_is_longer_than_five_probes_is_not_dead():
    links = [replace(link, delay=0.9 * (link.src == "b")) for link in DETOUR.network.links]
    site = replace(DETOUR, network=replace(DETOUR.network, links=tuple(links)))
    with rigged(site, supervised=True) as rig:
        rig.advance(3)
        rig.start_controller()
        rig.advance(3)
        assert rig.log == []


RING = site_of(
    network_of(*((f"n{i}", f"n{(i + 1) % 20}") for i in range(20))), {("n0", "n1"): 1}, ["n0", "n1"]
)


def probes_in(rig, seconds, flows=()):
    """The probes that each link gets in some seconds, in which the flows send."""
    before = rig.fabric.packets.probes_sent.copy()
    for _ in range(round(seconds * 10)):
        assert not rig.undelivered(flows)
    sent = rig.fabric.packets.probes_sent - before
    return {index: sent[place] for place, index in rig.site.link_at.items()}


def test_only_a_cable_with_traffic_gets_every_probe_and_a_dead_one_is_found_either_way():
    with rigged(RING, supervised=True, routing=ECMP, icmp="off") as rig:
        rig.advance(2.05)
        reads = rig.fabric.supervision_reads
        assert set(probes_in(rig, 4).values()) == {5}  # 50 a second in all
        assert rig.fabric.supervision_reads - reads == 2 * 20
        flows = [("n0", "n1", 0)]
        probes_in(rig, 2.5, flows)
        probes = probes_in(rig, 0.8, flows)
        assert [probes.pop(0), probes.pop(1), *set(probes.values())] == [8, 8, 1]
        rig.cut(20, 21)
        rig.advance(1.45)
        assert rig.fabric.dead_links == {20, 21}
        rig.cut(20, 21, is_cut=False)
        rig.advance(0.8)
        assert not rig.fabric.dead_links


def test_idle_links_that_fail_with_a_busy_one_are_found_just_after_it():
    with rigged(RING, supervised=True, routing=ECMP, icmp="off") as rig:
        rig.advance(0.05)
        probes_in(rig, 3, [("n0", "n1", 0)])
        cut = {0, 1, *range(10, 30)}
        assert rig.fabric.idle_links >= cut - {0, 1}
        rig.cut(*cut)
        rig.advance(0.65)
        assert rig.fabric.dead_links >= {0, 1}
        rig.advance(0.2)
        assert rig.fabric.dead_links == cut


def test_an_interval_that_the_scenario_sets_holds_for_idle_links_too():
    with rigged(RING, supervised=True, routing=ECMP, icmp="off", probes={"interval": 0.2}) as rig:
        rig.advance(2.15)
        assert set(probes_in(rig, 1).values()) == {5}


def test_probes_that_wait_in_the_controller_are_not_missed_and_do_not_pile_up():
    with rigged(DETOUR, supervised=True, routing=ECMP) as rig:
        rig.advance(0.25)
        transport = rig.transports["a"]
        send = transport.send_packet
        waiting = []

        def hold_back(packet):
            waiting.append(packet)
            transport.waiting_packets += 1
            return True

        transport.send_packet = hold_back
        rig.advance(5)
        assert len(waiting) <= 4  # for each of two links, one probe and one of full size
        transport.send_packet = send
        transport.waiting_packets = 0
        for packet in waiting:
            send(packet)
        rig.advance(3)
        assert rig.log == []
        rig.cut(0)
        rig.advance(0.7)
        assert rig.fabric.dead_links == {0}
