"""Drains and reloads under steady traffic toward a prefix that is at two edges."""

import functools
from ipaddress import IPv4Address

import pytest

from splitway.formats.scenarios.reading import load_scenario
from splitway.model.drains import DrainState
from splitway.model.forwarding import FiveTuple
from splitway.traffic.arp import is_arp
from splitway.traffic.frames import UDP, udp_frame
from tests.controller.rig import rigged
from tests.controller.test_reloads import Running

PORT = 9
SUBNETS = {"a": "100.64.1", "b": "100.64.2"}
RING = ["ia", "im", "mb", "bn", "na"]  # from i, the exit at a is the nearer
WITHOUT_A = ["im", "mb", "bn"]
POLICIES = [
    pytest.param({}, id="labels"),
    pytest.param(
        {"routing": {"method": "fixed", "sdn": ["i", "b"]}}, id="hybrid", marks=pytest.mark.slow
    ),
]


def scenario_with(policy, links=RING, exits="ab", **more):
    content = {
        "network": {"capacity": 10, "delay": "4 ms", "links": list(map(list, links))},
        "hosts": {"user": "i"},
        "interfaces": [{"at": n, "port": PORT, "addresses": f"{SUBNETS[n]}.1/30"} for n in exits],
        "routes": [{"prefix": "198.51.100.0/24", "via": [f"{SUBNETS[n]}.2" for n in exits]}],
        "demands": [["i", "b", 1]],
        "policy": policy,
    }
    return load_scenario(content | more)


class TowardCustomer(Running):
    """The ring, with flows from i. `exit` is the edge at which the last packet left."""

    def __init__(self, rig):
        user = rig.hosts["i"]
        addresses = int(user.address.ip), int(IPv4Address("198.51.100.7"))
        flows = [FiveTuple(*addresses, UDP, port, 80) for port in range(1, 5)]
        super().__init__(rig, [("i", udp_frame(user, flow, 100)) for flow in flows])
        self.exit = None
        for node in SUBNETS:
            rig.network.attach(rig.hosts[node], functools.partial(self._as_router, node))

    def _as_router(self, node, frame):
        if not is_arp(frame):
            self.exit = node
            self._receive(frame)
            return
        mac = bytes([2, 9, 9, 9, 9, ord(node)])
        reply = frame[6:12] + mac + frame[12:20] + b"\0\2" + mac + frame[38:42] + frame[22:32]
        self.rig.network.switches[node].receive(PORT, reply.ljust(60, b"\0"))


@pytest.fixture
def running():
    with rigged(scenario_with({}).site, programmed=False) as rig:
        yield TowardCustomer(rig)


@pytest.mark.parametrize("policy", POLICIES)
def test_adding_and_removing_the_nearer_exits_switch_loses_nothing(running, policy):
    without = scenario_with(policy, WITHOUT_A, "b")
    running.reload(without)
    # At first a is blank, and when it returns it has its old entries.
    for scenario, edge in ((scenario_with(policy), "a"), (without, "b")) * 2:
        running.reload(scenario)
        running.advance(0.5)
        assert (running.lost, running.exit) == (0, edge)


@pytest.mark.slow
@pytest.mark.parametrize("policy", POLICIES)
def test_a_drain_moves_the_exit_and_is_its_last_way_through_a_restart(running, policy):
    rig = running.rig
    drained = scenario_with(policy, drained=[["i", "a"]])
    for scenario, edge in ((scenario_with(policy), "a"), (drained, "b"), (drained, "b")):
        running.reload(scenario)
        assert (running.lost, running.exit) == (0, edge)
    rig.cut(4, 5)
    rig.advance(3)
    lost = running.lost
    running.reload(drained)
    assert (running.lost, running.exit) == (lost, "a")
    assert list(rig.fabric.drain_states.values()) == [DrainState.NEEDED]
