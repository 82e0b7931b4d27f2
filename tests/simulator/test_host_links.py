"""Hosts on links with a rate, a delay and a queue."""

import pytest

from splitway.simulator.document import as_json
from tests.simulator.scenarios import simulated


def run(demands, hosts, **traffic):
    return simulated(
        network={"links": [["a", "b", 100, "1 ms"]]},
        hosts=hosts,
        demands=demands,
        traffic={"duration": 1, "warmup": 0, "queue": 20, "long_flows": len(demands)} | traffic,
    )


def assert_conserved(result):
    packets = result.packets
    assert packets.sent == packets.received + sum(packets.dropped.values()) + packets.in_flight


def test_a_packet_is_sent_and_delayed_on_each_host_link():
    hosts = {
        "x": {"at": "a", "capacity": 10, "delay": "2 ms"},
        "y": {"at": "b", "capacity": 5, "delay": "4 ms"},
    }
    result = run([["x", "y", 1]], hosts, segment=958)  # frames of 1,000 bytes
    sending = 8000 / 10e6 + 8 * 1004 / 100e6 + 8000 / 5e6
    assert as_json(result)["delay"] == pytest.approx(0.007 + sending, rel=1e-3)


def test_an_incast_fills_the_queue_toward_its_receiver():
    hosts = {name: {"at": "a", "capacity": 10} for name in "wxyz"}
    result = run([[name, "z", 8] for name in "wxy"], hosts)
    assert result.goodput == pytest.approx(10 * 1460 / 1502, rel=0.02)
    assert result.dropped_fraction == pytest.approx(1 - 10 / 24, abs=0.03)
    assert list(result.drops) == ["queue_full"]
    assert_conserved(result)


@pytest.mark.parametrize("kind", ["udp", "tcp"])
def test_a_hosts_own_queue_drops_datagrams_but_no_segments(kind):
    hosts = {"x": {"at": "a", "capacity": 10}, "y": {"at": "b", "capacity": 100}}
    result = run([["x", "y", 20]], hosts, kind=kind)
    assert result.goodput == pytest.approx(9.6, rel=0.04)
    assert list(result.drops) == (["queue_full"] if kind == "udp" else [])
    assert_conserved(result)


@pytest.mark.parametrize(
    "demands", [[["x", "z", 3], ["y", "z", 4]], [["z", "x", 3], ["z", "y", 4]]]
)
def test_the_busiest_host_link_is_shown_apart_from_those_between_switches(demands):
    hosts = {
        "x": {"at": "a", "capacity": 50},
        "y": {"at": "a", "delay": "1 ms"},
        "z": {"at": "a", "capacity": 10},
    }
    document = as_json(run(demands, hosts))
    assert document["measured_mlu"] == 0
    assert document["host_mlu"] == pytest.approx(document["goodput"] * 1502 / 1460 / 10, rel=0.01)


def test_hosts_without_a_capacity_have_no_busiest_link():
    assert as_json(run([["x", "y", 1]], {"x": "a", "y": "b"}))["host_mlu"] is None


def test_an_outage_is_not_over_while_tcp_waits_for_its_timeout():
    result = simulated(
        network={"kind": "leaf_spine", "leaves": 2, "spines": 2, "hosts": 4, "capacity": "1G"},
        traffic={"tcp": "cubic", "pattern": "permutation", "flow_size": "200 kB", "shape": "fixed"}
        | {"duration": "20 ms", "drain": 1},
        events=[{"at": "1 ms", "link": ["leaf1", "spine1"], "mtu": 1000}],
    )
    assert result.completions["all"].unfinished
    assert result.events[0].is_ongoing
