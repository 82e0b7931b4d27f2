"""Prefixes that lead to next hops: the nearest exit, failover, and what a change costs."""

import contextlib
import functools
import json
import random
from dataclasses import replace
from ipaddress import IPv4Address, IPv4Network

import pytest

from splitway.controller.assessment.failure_check import FailureCheck
from splitway.controller.core.agent import Agent
from splitway.controller.factory import initial_configs, with_plan
from splitway.controller.forwarding.trace import flow_between, trace
from splitway.controller.routing.exits import ExitRouting
from splitway.controller.routing.workload_meter import WorkloadMeter
from splitway.errors import InputError
from splitway.formats.scenarios.reading import load_scenario
from splitway.model.failures import Failure
from splitway.model.forwarding import Egress, FiveTuple
from splitway.pipeline.compiled import pipeline_codec, pipeline_configs, profile_of
from splitway.pipeline.profiles import MOST_PREFIXES, profile_for, routes_table_size
from splitway.service.upgrade import upgrade
from splitway.traffic.arp import is_arp
from splitway.traffic.frames import UDP, udp_frame
from tests.controller.rig import ETHERTYPE, MPLS, rigged

# A ring, on which a is the nearest exit from i, then b, and then c.
LINKS = [["i", "a"], ["a", "m"], ["m", "b"], ["b", "c"], ["c", "n"], ["n", "o"], ["o", "i"]]
WEIGHTS = [1, 1, 1, 2, 1, 2, 1]
PORT = 9
VIA = {"a": "100.64.1.2", "b": "100.64.2.2", "c": "100.64.3.2"}
EVERYWHERE = "198.51.100.0/24"
ROUTES = {EVERYWHERE: "abc", "198.51.100.128/25": "b", "203.0.113.0/24": "a", "0.0.0.0/0": "c"}
TO_ALL = "198.51.100.1"
TO_B = "198.51.100.129"
TO_A = "203.0.113.1"
TO_DEFAULT = "192.0.2.1"
ADDRESSES = (TO_ALL, TO_B, TO_A, TO_DEFAULT)
POLICIES = {
    "labels": {"routing": {"method": "optimal"}},
    "pinned": {"routing": {"method": "optimal"}, "pinning": 60, "protection": {}},
    "adaptive": {"routing": {"kind": "adaptive"}, "splitter": "masks"},
    "hybrid": {"routing": {"method": "fixed", "sdn": "i,a,c"}},
}
FAILOVER = 2.0  # seconds
slow = functools.partial(pytest.param, marks=pytest.mark.slow)


def scenario_with(folder, exits=ROUTES, **sections):
    cables = zip(LINKS, WEIGHTS, strict=True)
    links = [{"from": src, "to": dst, "weight": weight} for (src, dst), weight in cables]
    document = {
        "network": {"capacity": 10, "links": links},
        "hosts": {"user": {"at": "i"}},
        "interfaces": [
            {"at": node, "port": PORT, "addresses": [f"{IPv4Address(via) - 1}/24"]}
            for node, via in VIA.items()
        ],
        "routes": [
            {"prefix": prefix, "via": VIA[node]}
            for prefix, nodes in exits.items()
            for node in nodes
        ],
        "demands": [["i", "a", 12], ["b", "c", 12], ["a", "c", 1]],
    }
    path = folder / "exits.yaml"
    path.write_text(json.dumps(document | sections))
    return load_scenario(path)


class Customers:
    """The routers at a rig's exits. Those that are not `dead` answer ARP."""

    def __init__(self, rig):
        self.rig = rig
        self.dead = set()
        for node in VIA:
            rig.network.attach(rig.hosts[node], functools.partial(self._answer, node))

    def _answer(self, node, frame):
        if is_arp(frame) and node not in self.dead:
            mac = bytes([2, 9, 9, 9, 9, ord(node)])
            head = frame[6:12] + mac + frame[12:20] + b"\0\2"
            reply = head + mac + frame[38:42] + frame[22:32]
            self.rig.network.switches[node].receive(PORT, reply.ljust(60, b"\0"))

    def kill(self, *nodes):
        """Have just these dead, and wait for the controller to follow."""
        self.dead = set(nodes)
        self.rig.advance(FAILOVER)

    def exit_of(self, address, source="i", flow=1):
        """The edge at which a packet leaves, or None. Raises if it comes to a place twice."""
        rig = self.rig
        host = rig.hosts[source]
        addresses = int(host.address.ip) + 5, int(IPv4Address(address))
        frame = udp_frame(host, FiveTuple(*addresses, UDP, flow, 80), 100)
        frame = frame[:6] + bytes([2, 7, 7, 7, 7, 7]) + frame[12:]
        place = source, host.port
        seen = []
        while place:
            node, port = place
            label = frame[14:17] if frame[ETHERTYPE] == MPLS else None
            assert (node, label) not in seen, f"a loop toward {address}: {seen}"
            seen.append((node, label))
            out, frame = rig._through(node, port, frame)
            place = rig._far_ends.get((node, out))
            if place and rig.network.switches[node].links[out].is_cut:
                return None
        return node if out == PORT and frame[:5] == bytes([2, 9, 9, 9, 9]) else None

    def exits(self, source="i"):
        return "".join(self.exit_of(address, source) or "-" for address in ADDRESSES)

    def walk_everywhere(self):
        for source in self.rig.hosts:
            self.exits(source)


@contextlib.contextmanager
def customers_of(scenario, policy="labels"):
    with rigged(scenario.site, supervised=True, **POLICIES[policy]) as rig:
        customers = Customers(rig)
        rig.advance(0.5)
        yield customers


def links_at(rig, node):
    links = rig.site.network.links
    return [index for index, link in enumerate(links) if node in (link.src, link.dst)]


@pytest.mark.parametrize("policy", ["labels", "hybrid", *map(slow, ["pinned", "adaptive"])])
def test_a_prefix_takes_the_nearest_exit_that_works_and_then_a_shorter_prefix(tmp_path, policy):
    with customers_of(scenario_with(tmp_path), policy) as customers:
        rig = customers.rig
        assert customers.exits() == "abac"
        assert customers.exits("c") == "cbac"
        customers.kill("a")
        assert customers.exits() == "bbcc"
        assert customers.exits("a") == "bbcc"
        customers.kill("b", "c")
        assert customers.exits() == "aaa-"
        assert rig.problems["routes"] == "no exit is left for 0.0.0.0/0"
        customers.kill()
        assert customers.exits() == "abac"
        assert not rig.problems
        rig.cut(*links_at(rig, "a"))
        rig.advance(FAILOVER)
        assert customers.exits() == "cbcc"


def test_a_subnet_at_two_edges_and_two_next_hops_at_one(tmp_path):
    interfaces = [
        {"at": "a", "port": PORT, "addresses": "100.64.1.1/24"},
        {"at": "b", "port": PORT, "addresses": "100.64.1.9/24"},
    ]
    routes = [{"prefix": EVERYWHERE, "via": ["100.64.1.2", "100.64.1.3"], "at": "b"}]
    scenario = scenario_with(
        tmp_path, interfaces=interfaces, routes=routes, demands=[["i", "a", 1]]
    )
    configs = initial_configs(scenario)

    def end(address, port=1):
        packet = flow_between(scenario.site, {"src": "user", "dst": address, "src_port": port})
        last = trace(scenario.site, configs, packet)[-1]
        return last.node, last.next

    assert end("100.64.1.77") == ("a", "100.64.1.77")
    assert {end(TO_ALL, port) for port in range(16)} == {("b", "100.64.1.2"), ("b", "100.64.1.3")}


def test_a_subnet_never_falls_to_the_default_route(tmp_path):
    with customers_of(scenario_with(tmp_path)) as customers:
        assert customers.exit_of(VIA["a"]) == "a"
        customers.rig.cut(*links_at(customers.rig, "a"))
        customers.rig.advance(FAILOVER)
        assert customers.exit_of(VIA["a"]) is None


@pytest.mark.parametrize("policy", ["labels", "hybrid"])
def test_a_new_controller_adopts_a_failover_and_writes_nothing(tmp_path, policy):
    with customers_of(scenario_with(tmp_path), policy) as customers:
        customers.kill("a")
        customers.rig.start_controller()
        customers.rig.advance(1)
        assert customers.rig.fabric.written == 0
        assert customers.exits() == "bbcc"


def run_faults(tmp_path, policy, seed, rounds):
    generator = random.Random(f"{policy} {seed}")
    with customers_of(scenario_with(tmp_path), policy) as customers:
        rig = customers.rig
        rig.after_every_write(customers.walk_everywhere)
        for _ in range(rounds):
            customers.dead = {node for node in VIA if generator.random() < 0.4}
            cable = 2 * generator.randrange(len(LINKS))
            hanging = rig.network.switches[generator.choice("abc")]
            fault = generator.choice(["cable", "hang", "restart", "controller"])
            rig.cut(cable, cable + 1, is_cut=fault == "cable")
            hanging.is_reachable = fault != "hang"
            rig.advance(generator.uniform(0.5, FAILOVER))
            if fault == "restart":
                hanging.restart()
            if fault == "controller":
                rig.start_controller()
            customers.kill(*(node for node in VIA if generator.random() < 0.4))
            rig.cut(cable, cable + 1, is_cut=False)
            hanging.is_reachable = True
            rig.advance(FAILOVER)
            live = VIA.keys() - customers.dead
            for source in rig.hosts:
                assert customers.exit_of(TO_ALL, source) in (live or {None})


@pytest.mark.parametrize("policy", ["pinned", "hybrid"])
def test_no_write_lets_edges_bounce_a_packet(tmp_path, policy):
    run_faults(tmp_path, policy, seed=0, rounds=1)


@pytest.mark.slow
@pytest.mark.parametrize("policy", POLICIES)
def test_that_holds_under_more_faults(tmp_path, policy):
    run_faults(tmp_path, policy, seed=1, rounds=4)


@pytest.mark.parametrize("has_controller", [True, False])
def test_no_write_to_a_blank_edge_lets_its_default_route_bounce_a_packet(tmp_path, has_controller):
    with customers_of(scenario_with(tmp_path, {"203.0.113.0/24": "a", "0.0.0.0/0": "c"})) as each:
        each.rig.after_every_write(each.walk_everywhere)
        each.rig.network.switches["a"].restart()
        if not has_controller:
            each.rig.start_controller()
        each.rig.advance(FAILOVER)
        assert each.exits() == "ccac"


@pytest.mark.parametrize("policy", ["labels", "hybrid"])
def test_no_write_of_edited_routes_lets_edges_bounce_a_packet(tmp_path, policy):
    edited = {EVERYWHERE: "c", "203.0.113.0/24": "b", "192.0.2.0/24": "b", "0.0.0.0/0": "a"}
    with customers_of(scenario_with(tmp_path), policy) as customers:
        rig = customers.rig
        rig.after_every_write(customers.walk_everywhere)
        for routes, exits in (edited, "ccbb"), (ROUTES, "abac"):
            rig.site = scenario_with(tmp_path, routes).site
            rig.set_policy(**POLICIES[policy])
            rig.start_controller()
            assert customers.exits() == exits
            for config in rig.fabric.configs.values():
                assert config.exits.keys() <= rig.site.exit_sets.keys()


@pytest.mark.parametrize("policy", ["labels", slow("hybrid")])
def test_no_write_lets_edges_bounce_a_packet_for_a_subnet_that_moves(tmp_path, policy):
    def with_subnet_at(edge):
        interfaces = [
            {"at": node, "port": PORT, "addresses": [f"{IPv4Address(via) - 1}/24"]}
            for node, via in VIA.items()
        ]
        interfaces["abc".index(edge)]["addresses"].append("203.0.113.254/24")
        return scenario_with(tmp_path, {}, interfaces=interfaces)

    with customers_of(with_subnet_at("a"), policy) as customers:
        rig = customers.rig
        rig.after_every_write(lambda: [customers.exit_of(TO_A, source) for source in rig.hosts])
        for edge in "ba":
            rig.site = with_subnet_at(edge).site
            rig.set_policy(**POLICIES[policy])
            rig.start_controller()
            route = rig.fabric.configs["i"].routes[IPv4Network("203.0.113.0/24")]
            assert route == Egress(rig.site.network.switch_numbers[edge])


def test_traffic_is_measured_by_the_exit_that_it_took(tmp_path):
    with customers_of(scenario_with(tmp_path)) as customers:
        rig = customers.rig
        meter = WorkloadMeter(rig.fabric, rig.scenario.policy)

        def measured():
            customers.exit_of(TO_ALL)
            rig.advance(0.1)
            return set(rig.run(meter.measure({})).demands)

        measured()
        assert measured() == {("i", "a")}
        customers.exit_of(TO_ALL)
        customers.kill("a")
        assert measured() == set()
        assert measured() == {("i", "b")}


@pytest.mark.parametrize("policy", ["labels", "hybrid"])
def test_check_follows_each_prefix_to_an_exit_after_a_failure(tmp_path, monkeypatch, policy):
    scenario = with_plan(scenario_with(tmp_path, policy=POLICIES[policy]))
    edge_dies = [Failure("a", nodes=frozenset("a"))]
    (repair,) = FailureCheck(scenario).repairs(edge_dies)
    assert repair.fault is None
    monkeypatch.setattr(ExitRouting, "follow_topology", Agent.follow_topology)
    (repair,) = FailureCheck(scenario).repairs(edge_dies)
    assert repair.fault.endswith("/24 is not delivered")


def many_routes(count):
    return {str(IPv4Network((11 << 24 | number << 8, 24))): "ab" for number in range(count)}


def test_no_change_writes_more_for_more_prefixes(tmp_path):
    def writes(count):
        with customers_of(scenario_with(tmp_path, many_routes(count))) as customers:
            rig = customers.rig
            totals = [rig.fabric.written]
            rig.set_policy(routing={"method": "ecmp"})
            rig.move_to(rig.scenario.plan)
            totals.append(rig.fabric.written)
            customers.kill("a")
            totals.append(rig.fabric.written)
            rig.cut(2, 3)
            rig.advance(FAILOVER)
            totals.append(rig.fabric.written)
            assert customers.exit_of("11.0.9.1") == "b"
            assert totals == sorted(set(totals))
            return [total - totals[0] for total in totals]

    assert writes(10) == writes(300)


@pytest.mark.slow
def test_a_restarted_edge_gets_its_prefixes_while_the_lock_is_free(tmp_path):
    with customers_of(scenario_with(tmp_path, many_routes(2500))) as customers:
        rig = customers.rig
        transport = rig.transports["a"]
        unlocked = []

        async def write(updates, write=transport.write):
            unlocked.append(0 if rig.fabric.lock.locked() else len(updates))
            return await write(updates)

        transport.write = write
        rig.network.switches["a"].restart()
        rig.advance(2 * FAILOVER)
        assert sum(unlocked) >= 2048
        assert customers.exit_of("11.0.0.1") == customers.exit_of("11.9.195.1") == "a"


def test_a_routing_without_exits_is_refused_by_name(tmp_path):
    with pytest.raises(InputError, match=r"routes.*reactive routing"):
        initial_configs(scenario_with(tmp_path, policy={"routing": "reactive"}))


def scenario_of_file(folder, count, **sections):
    lines = (f"{11 + (n >> 16)}.{n >> 8 & 255}.{n & 255}.0/24\n" for n in range(count))
    (folder / "prefixes.txt").write_text("".join(lines))
    routes = [{"file": "prefixes.txt", "via": VIA["a"]}]
    return scenario_with(folder, routes=routes, **sections)


@pytest.mark.slow
def test_only_many_prefixes_take_the_large_profile_and_too_many_are_refused(tmp_path):
    assert profile_for(scenario_with(tmp_path)) == "default"
    scenario = scenario_of_file(tmp_path, 9000)
    assert profile_for(scenario) == "large"
    assert len(initial_configs(scenario)["i"].routes) == 9004
    with pytest.raises(InputError, match="name the profile large"):
        scenario_of_file(tmp_path, 9000, profile="default")
    with pytest.raises(InputError, match="at most 131,000 prefixes, and these are 131,001"):
        scenario_of_file(tmp_path, MOST_PREFIXES - 3)
    for profile in "minimal", "default", "large":
        assert routes_table_size(profile) == pipeline_codec(profile).sizes["routes"]


@pytest.mark.slow
@pytest.mark.parametrize("policy", ["labels", "hybrid"])
def test_switches_with_next_hops_change_their_profile_at_once_and_fail_over_again(tmp_path, policy):
    with customers_of(scenario_with(tmp_path), policy) as customers:
        rig = customers.rig
        customers.kill("a")
        rig.scenario = replace(rig.scenario, profile="large")
        rig._pipelines = pipeline_configs(["large"])
        rig.connect()
        for node in rig.transports:
            rig.run(rig.transports[node].connect(lambda _packet: None))
        rig.run(upgrade(rig.fabric, rig.transports, rig.scenario, timeout=60))
        assert "in the large profile, all at once" in rig.log[-1]
        rig.start_controller()
        rig.after_every_write(customers.walk_everywhere)
        rig.advance(FAILOVER)
        assert {profile_of(switch.pipeline) for switch in rig.fabric.switches.values()} == {"large"}
        assert customers.exits() == "bbcc"
        customers.kill()
        assert customers.exits() == "abac"
        assert not rig.problems
