import asyncio
import itertools
from dataclasses import replace

import pytest
from finsy.proto import p4r
from scapy.layers.inet import ICMP, IP, UDP

from splitway.algorithms.placement.solver import place_rules
from splitway.model.policy_flows import Pattern, PolicyFlow
from splitway.model.scenario import Scenario
from splitway.model.settings.policy import PolicySettings
from splitway.model.settings.traffic import TrafficSettings
from splitway.pipeline.compiled import pipeline_codec
from splitway.simulator.run import run_flows
from splitway.simulator.workload import scenario_flows
from tests.controller.rig import rigged
from tests.support import network_of, site_of

RING = network_of(*((a, b, 100) for a, b in ("ab", "bc", "cd", "de", "ea")))
ENDS = ["ac", "be", "ca", "eb", "ad", "db", "ce", "ba"]
FLOWS = tuple(
    PolicyFlow("", Pattern(11 << 24 | n << 8, 24), ingress, {egress: 4 / n}, 4 / n)
    for n, (ingress, egress) in enumerate(ENDS, start=1)
)
SITE = replace(site_of(RING), flows=FLOWS)
ROUTING = {"kind": "placement", "flows": "-", "controller": "d", "memory": 1, "interval": 1}
NOBODYS_ADDRESS = 12 << 24 | 1


def delivered(rig):
    """The flows that the switches deliver by themselves. A loop raises."""
    ways = (
        rig.walk(*ends, dst=flow.pattern.dst)[0] for ends, flow in zip(ENDS, FLOWS, strict=True)
    )
    return {number for number, way in enumerate(ways) if way[-1] != "!"}


@pytest.mark.parametrize("unmatched", [pytest.param("drop", marks=pytest.mark.slow), "deliver"])
def test_the_share_delivered_directly_is_the_computed_one(unmatched):
    policy = PolicySettings(routing=ROUTING | {"unmatched": unmatched, "interval": 99})
    scenario = Scenario(SITE, policy, TrafficSettings(duration=8, segment=500, warmup=0))
    result = asyncio.run(run_flows(scenario, scenario_flows(scenario, seed=0)))
    computed = place_rules(RING, FLOWS, policy.routing, "greedy").satisfied
    by_controller = result.messages.get("packet_out", 0)
    assert 0.3 < computed < 0.9 and "stray" not in result.drops
    direct = (result.delivery.received - by_controller) / result.delivery.sent
    assert direct == pytest.approx(computed, abs=0.01)
    assert (by_controller > 0) == (unmatched == "deliver")


def test_a_flow_that_has_grown_is_promoted_and_no_budget_is_ever_exceeded():
    with rigged(SITE, routing=ROUTING) as rig:

        def check():
            delivered(rig)
            for switch in rig.network.switches.values():
                request = {"table_entry": {"table_id": pipeline_codec().tables["policy"].id}}
                assert len(switch.device.entities.read([p4r.Entity(**request)]).entities) <= 1

        rig.after_every_write(check)
        grown = max(set(range(len(FLOWS))) - delivered(rig))
        ingress = rig.network.switches[ENDS[grown][0]]
        for _ in range(30):
            for _ in range(10):
                ingress.receive(1, rig.frame(*ENDS[grown], dst=FLOWS[grown].pattern.dst))
            rig.advance(0.1)
        assert grown in delivered(rig)


def test_a_restart_rewrites_nothing_and_a_dead_link_is_placed_around():
    with rigged(SITE, supervised=True, routing=ROUTING | {"memory": 8, "interval": 99}) as rig:
        rig.after_every_write(lambda: delivered(rig))
        rig.start_controller()
        rig.advance(1)
        assert rig.fabric.written == 0
        rig.cut(4, 5)
        rig.advance(1)
        assert len(delivered(rig)) == len(FLOWS)


def rules_of(rig):
    return {(node, rule) for node, config in rig.fabric.configs.items() for rule in config.rules}


def test_a_failure_takes_no_rule_from_a_flow_that_it_does_not_touch():
    with rigged(SITE, supervised=True, routing=ROUTING | {"memory": 8, "interval": 99}) as rig:
        ways = [rig.walk(*e, dst=flow.pattern.dst)[0] for e, flow in zip(ENDS, FLOWS, strict=True)]
        untouched = {
            n
            for n, way in enumerate(ways)
            if not {"bc", "cb"} & {way[at : at + 2] for at in range(5)}
        }
        on_old_default = {n for n, way in enumerate(ways) if "b" in way[:-1]}
        always = set(range(len(FLOWS)))
        before = rules_of(rig)
        rig.after_every_write(lambda: always.intersection_update(delivered(rig)))
        rig.cut(2, 3)
        rig.advance(1)
        assert always >= untouched - on_old_default != set()
        assert len(delivered(rig)) == len(FLOWS) and rules_of(rig) & before


def test_measured_rates_outlast_a_restart_but_not_an_edit():
    with rigged(SITE, supervised=True, routing=ROUTING) as rig:
        grown = max(set(range(len(FLOWS))) - delivered(rig))
        ingress = rig.network.switches[ENDS[grown][0]]
        for _ in range(30):
            ingress.receive(1, rig.frame(*ENDS[grown], dst=FLOWS[grown].pattern.dst))
            rig.advance(0.1)
        rig.advance(2)
        rig.start_controller()
        rig.advance(3)
        assert (grown in delivered(rig), rig.fabric.written) == (True, 0)
        rig.cut(6, 7)
        rig.advance(1)
        assert grown in delivered(rig)

        rig.set_policy(routing=ROUTING | {"memory": 0})
        rig.start_controller()
        rig.advance(0.1)
        assert rules_of(rig) == set()


@pytest.mark.parametrize("unmatched", ["deliver", "drop"])
def test_traffic_that_no_pattern_lists_is_delivered_or_counted(unmatched):
    with rigged(SITE, routing=ROUTING | {"unmatched": unmatched}) as rig:
        flows = [(*pair, 0) for pair in itertools.permutations(rig.hosts, 2)]
        lost = rig.undelivered(flows)
        rig.network.switches["a"].receive(1, rig.frame("a", "b", dst=NOBODYS_ADDRESS))
        rig.advance(0.1)
        reason = "controller_no_route" if unmatched == "deliver" else "controller_policy"
        assert lost == ([] if unmatched == "deliver" else flows)
        assert rig.fabric.packets.discards == {("d", reason): len(lost) + 1}


NESTED = tuple(
    PolicyFlow("", Pattern(11 << 24, length), "a", {egress: value}, 1)
    for length, egress, value in ((8, "c", 1), (16, "b", 1), (24, "e", 1))
)


def test_overlapping_patterns_never_take_each_others_packets():
    addresses = {"c": 11 << 24 | 1 << 16, "b": 11 << 24 | 1 << 8, "e": 11 << 24}
    routing = ROUTING | {"memory": 3, "interval": 99}
    with rigged(replace(SITE, flows=NESTED), supervised=True, routing=routing) as rig:

        def arrived():
            found = {
                (e, x): rig.walk("a", e, dst=addresses[x])[0] for e in addresses for x in addresses
            }
            pairs = {pair for pair, way in found.items() if way[-1] != "!"}
            assert all(egress == wanted for egress, wanted in pairs)
            return len(pairs)

        assert arrived() == 3
        rig.after_every_write(arrived)
        rig.start_controller()
        rig.advance(1)
        assert rig.fabric.written == 0
        rig.cut(8, 9)
        rig.advance(1)
        assert arrived() == 3 and rig.fabric.written


def test_the_controller_delivers_by_the_narrowest_pattern():
    with rigged(replace(SITE, flows=NESTED), routing=ROUTING | {"memory": 0}) as rig:
        arrivals = []
        for node, host in rig.hosts.items():
            rig.network.attach(host, lambda _, node=node: arrivals.append(node))
        for address in (11 << 24, 11 << 24 | 1 << 8, 11 << 24 | 1 << 16):
            rig.network.switches["a"].receive(1, rig.frame("a", "b", dst=address))
            rig.advance(0.1)
        assert arrivals == ["e", "b", "c"]


def slow_path_outcome(packets, **policy):
    """Send IPv4 packets from a's host to b's. Return what each host gets, and the discards."""
    site = replace(SITE, wiring=replace(SITE.wiring, core_mtu=9000, given_host_mtu=1500))
    with rigged(site, supervised=True, routing=ROUTING | {"memory": 0}, **policy) as rig:
        arrivals = {node: [] for node in "ab"}
        for node, frames in arrivals.items():
            rig.network.attach(rig.hosts[node], frames.append)
        ethernet = rig.frame("a", "b")[:14]
        for packet in packets:
            rig.network.switches["a"].receive(1, ethernet + bytes(packet))
        rig.advance(0.1)
        return arrivals["a"], arrivals["b"], rig.fabric.packets.discards


def packet_of(size, payload=UDP, **fields):
    header = IP(**{"src": "10.0.1.1", "dst": "10.0.2.1", "flags": "DF"} | fields)
    return header / payload() / bytes(size - 28)


def test_the_controller_tells_the_sender_of_a_packet_that_is_too_big_for_its_host():
    (error,), (delivered,), discards = slow_path_outcome([packet_of(1500), packet_of(1501)])
    as_punted = packet_of(1501, ttl=62)
    header = IP(src="172.31.0.2", dst="10.0.1.1", tos=48 << 2, id=0, flags="DF")
    expected = header / ICMP(type=3, code=4, nexthopmtu=1500) / bytes(as_punted)[:28]
    assert error[14:] == bytes(expected)
    assert len(delivered) == 14 + 1500
    assert discards == {("d", "controller_too_big"): 1}


def test_the_controller_sends_no_error_where_a_switch_would_send_none():
    packets = [
        packet_of(1501, flags=0),
        packet_of(1501, frag=8),
        packet_of(1501, lambda: ICMP(type=11)),
        packet_of(1501, src="10.0.1.255"),
    ]
    assert slow_path_outcome(packets) == ([], [], {("d", "controller_too_big"): 4})


@pytest.mark.parametrize(("icmp", "count"), [({"rate": 1, "burst": 3}, 3), ("off", 0)])
def test_the_controllers_errors_keep_to_the_limit(icmp, count):
    errors, _, discards = slow_path_outcome([packet_of(1501)] * 6, icmp=icmp)
    assert len(errors) == count
    assert discards.total() == 6
