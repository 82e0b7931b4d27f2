import asyncio
import itertools
from ipaddress import IPv4Address

import pytest

from splitway.controller.core.arp_cache import MOST_INCOMPLETE
from splitway.controller.core.neighbor_table import NeighborKey
from splitway.controller.core.rounds import drive
from splitway.pipeline.counters import CounterName
from splitway.service.metrics import metrics_text
from splitway.service.snapshot import take_snapshot
from splitway.service.status_tables import neighbor_listing
from splitway.service.upgrade import _RollingUpgrade
from tests.controller.neighbors.lans import lans

FAR = "10.4.0.1"
HOST = "10.1.0.1"
HOST_UNREACHABLE = (3, 1)
POLICIES = [
    {},
    {"routing": "reactive"},
    {"routing": {"kind": "placement", "controller": "c", "flows": "-", "memory": 1}},
    pytest.param({"routing": "congestion", "protection": "on"}, marks=pytest.mark.slow),
    pytest.param({"routing": "adaptive", "miss": "controller"}, marks=pytest.mark.slow),
    pytest.param({"routing": {"method": "ecmp"}}, marks=pytest.mark.slow),
]


def resolve(network, lan, address):
    lan.add(address)
    network.far.send(FAR, address)
    network.wait(0.1)
    assert lan.delivered == [address]
    lan.delivered.clear()


def drops(rig, node):
    counts = rig.run(rig.fabric.read(CounterName.DROPS))[node][CounterName.DROPS]
    return {reason: count.packets for reason, count in counts.items() if count.packets}


@pytest.mark.parametrize("policy", POLICIES)
def test_unlisted_hosts_get_their_first_packets_and_a_silent_one_is_reported(tmp_path, policy):
    with lans(tmp_path, **policy) as network:
        wide = network.wide
        wide.add(HOST)
        wide.add("10.2.0.1")
        for _ in range(3):
            network.far.send(FAR, HOST)
        wide.send(HOST, "10.2.0.1")
        network.wait(0.1)
        assert sorted(wide.delivered) == [HOST] * 3 + ["10.2.0.1"]
        assert sorted(wide.requests) == [HOST, "10.2.0.1"]

        network.far.send(FAR, "10.1.0.9")
        wide.send(HOST, "10.3.0.9")
        network.wait(3.2)
        assert network.far.errors == [(FAR, *HOST_UNREACHABLE)]
        assert wide.errors == [(HOST, *HOST_UNREACHABLE)]


def test_a_host_that_asks_for_its_gateway_is_learnt_and_followed(tmp_path):
    with lans(tmp_path) as network:
        wide = network.wide
        for serial, target in enumerate(["10.1.0.254", HOST, "10.1.0.254"]):
            wide.add(HOST, serial)
            wide.arp(HOST, target)
            network.wait(0.05)
            network.far.send(FAR, HOST)
            network.wait(0.05)
        assert (wide.delivered, wide.requests) == ([HOST] * 3, [])


def test_a_host_in_use_is_refreshed_without_loss_and_then_ages_out(tmp_path):
    with lans(tmp_path, arp={"refresh": 1, "max_age": 3}) as network:
        resolve(network, network.wide, HOST)
        network.wait(5, lambda: network.far.send(FAR, HOST))
        assert len(network.wide.delivered) == 100
        assert len(network.wide.requests) >= 3
        network.wait(6)
        assert network.installed("a") == 0


def test_a_static_neighbor_is_neither_asked_for_nor_overridden(tmp_path):
    hosts = {"web": {"at": "a", "address": f"{HOST}/16", "mac": "08:00:0a:01:00:01"}}
    with lans(tmp_path, {"hosts": hosts}) as network:
        network.wide.add(HOST, serial=1)
        network.wide.arp(HOST, HOST)
        network.wait(0.1)
        resolve(network, network.wide, HOST)
        assert not network.wide.requests


def test_hosts_outlive_the_controller_and_come_back_to_a_restarted_switch(tmp_path):
    with lans(tmp_path) as network:
        rig = network.rig
        resolve(network, network.wide, HOST)
        rig.network.switches["a"].connect_cpu(None)
        network.far.send(FAR, HOST)
        rig.clock.run(rig.clock.now + 0.1)
        assert network.wide.delivered == [HOST]

        rig.start_controller()
        network.wait(0.5)
        assert (rig.fabric.written, network.installed("a")) == (0, 1)

        del network.wide.macs[HOST]
        rig.network.switches["a"].restart()
        network.wait(1)
        assert network.installed("a") == 1


def test_a_controller_whose_rounds_have_ended_writes_nothing_more(tmp_path):
    async def drive_and_stop(controller):
        rounds = asyncio.create_task(drive(controller))
        await asyncio.sleep(0)
        rounds.cancel()
        await asyncio.gather(rounds, return_exceptions=True)

    with lans(tmp_path) as network:
        rig = network.rig
        rig.run(drive_and_stop(rig.controller))
        network.wide.arp(HOST, HOST)
        rig.run(rig.fabric.finish_jobs())
        assert network.installed("a") == 0


def test_hosts_stay_resolved_through_a_rolling_upgrade(tmp_path):
    with lans(tmp_path) as network:
        rig = network.rig
        resolve(network, network.wide, HOST)
        rolling = _RollingUpgrade(rig.fabric, rig.scenario, rig.fabric.switches, asyncio.sleep)
        rig.run(rolling.keep_neighbors())
        rig.run(rolling.leave_only_routes("abc"))
        assert network.installed("a") == 1


def test_a_next_hop_is_watched_and_a_new_controller_knows_that_it_is_dead(tmp_path):
    routes = [{"prefix": "198.51.100.0/24", "via": HOST}]
    with lans(tmp_path, {"routes": routes}) as network:
        rig = network.rig
        network.wide.add(HOST)
        network.wait(2)
        assert not rig.fabric.neighbors.dead
        del network.wide.macs[HOST]
        network.wait(1.05)
        dead = {NeighborKey("a", 10, IPv4Address(HOST))}
        assert rig.fabric.neighbors.dead == dead
        assert rig.problems[f"next hop {HOST} at a port 10"] == "it does not answer ARP"
        rig.start_controller()
        assert rig.fabric.neighbors.dead == dead
        network.wide.add(HOST)
        network.wait(0.3)
        assert not rig.fabric.neighbors.dead
        assert not rig.problems


@pytest.mark.parametrize(
    "flood", ["from outside", pytest.param("from inside", marks=pytest.mark.slow), "of ARP"]
)
def test_a_flood_is_limited_and_harms_no_other_host_port_or_link(tmp_path, flood):
    settings = {"refresh": 1, "limit": 64, "retry": 0.1}
    with lans(tmp_path, arp=settings, protection="on") as network:
        rig = network.rig
        wide = network.wide
        resolve(network, wide, HOST)
        addresses = (str(IPv4Address("10.1.1.0") + number) for number in itertools.count())
        send = {
            "from outside": lambda address: network.far.send(FAR, address),
            "from inside": lambda address: wide.send(HOST, address),
            "of ARP": lambda address: wide.arp(address, "10.1.0.254"),
        }[flood]
        newcomers = [f"10.3.0.{number}" for number in range(1, 61)]
        waiting = iter(newcomers)

        def step():
            assert network.installed("a") <= 64 + 16 + len(newcomers)
            assert len(rig.fabric.neighbors.caches["a", 10].entries) <= 80 + MOST_INCOMPLETE
            for address in itertools.islice(addresses, 50):
                send(address)
            network.far.send(FAR, HOST)
            newcomer = next(waiting)
            network.beside.add(newcomer)
            network.far.send(FAR, newcomer)

        network.wait(3, step)
        assert wide.delivered == [HOST] * 60
        assert network.beside.delivered == newcomers
        assert not rig.fabric.excluded_links
        if flood == "of ARP":
            assert len(rig.fabric.neighbors.caches["a", 10].entries) == 32
        else:
            passed = 3000 - drops(rig, "a")["resolve_limit"]
            assert 600 <= passed <= 650  # the rate for 3 s, and the burst


def test_scans_of_many_ports_share_a_budget_until_they_end(tmp_path):
    with lans(tmp_path, arp={"rate": 60}) as network:
        configs = network.rig.fabric.configs
        numbers = itertools.cycle(range(2, 250))

        def rates():
            return [own.unresolved for node in "ab" for own in configs[node].arp_rates.values()]

        def scan():
            for number in itertools.islice(numbers, 4):
                for subnet in ("10.1.0", "10.3.0", "10.4.0"):
                    network.far.send(FAR, f"{subnet}.{number}")

        network.wait(2.5, scan)
        assert rates() == [40] * 3
        network.wait(2)
        assert rates() == [60] * 3


def test_a_scan_does_not_queue_up_requests_for_a_switch_that_is_slow_to_take_them(
    tmp_path, monkeypatch
):
    with lans(tmp_path, arp={"rate": 10_000}) as network:
        switch = network.rig.fabric.switches["a"]
        gone = switch.packets_gone
        monkeypatch.setattr(type(switch), "packets_gone", gone)
        network.wide.add(HOST)
        for number in range(1, 200):
            network.wide.send(HOST, f"10.1.7.{number}")
        network.wide.send(HOST, "10.3.0.1")
        assert (len(network.wide.requests), len(network.beside.requests)) == (64, 1)


def test_status_and_the_metrics_show_the_neighbors(tmp_path):
    with lans(tmp_path) as network:
        resolve(network, network.wide, HOST)
        network.far.send(FAR, "10.3.0.9")
        network.wait(3.2)
        snapshot = network.rig.run(take_snapshot(network.rig.fabric, set()))
    assert neighbor_listing(snapshot).rows == [
        (HOST, "a (s1)", "08:00:0a:01:00:01", "reachable", "10", "3 s"),
        (FAR, "b (s3)", "08:00:0a:04:00:01", "reachable", "10", "0 s"),  # for the ICMP error
        ("10.3.0.9", "a (s1)", "", "failed", "11", ""),
    ]
    metrics = metrics_text(snapshot, {}).decode()
    assert 'splitway_neighbors{node="a",port="10",state="reachable"} 1.0' in metrics
    assert 'splitway_arp_requests_total{node="a",port="11"} 3.0' in metrics
