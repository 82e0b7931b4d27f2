"""Splitway on a network that it did not make. With -s, the test prints each fault's loss.

Its timers suit a busy machine. To measure with the default ones, set SPLITWAY_DEFAULT_TIMERS=1.
"""

import contextlib
import itertools
import os
import re

import pytest

from benchmarks.testbed import wait_until
from tests.live.commands import PATIENT
from tests.live.office import ADDRESSES, PAGE, PINGS_A_SECOND, Office

pytestmark = pytest.mark.slow

POLICY = PATIENT | {"arp": {"refresh": 2, "next_hop_interval": 1}}
# The seconds that those timers add to a loss: 28 fewer of silence, and four rounds of 0.75 more.
SHIFTS = {"a host changes its MAC in silence": -28, "a next hop dies": 3}
if os.environ.get("SPLITWAY_DEFAULT_TIMERS"):
    POLICY = {}
    SHIFTS = {}
# On a slow machine, a loss may be this many pings larger than the page says.
ROOM = 3 * PINGS_A_SECOND


def stated_loss(fault):
    """The seconds of traffic that the page's table gives as the most that a fault costs."""
    (cell,) = re.findall(rf"^\| {fault}[^|]* \| ([^|]+) \|", PAGE.read_text(), re.MULTILINE)
    return 0.0 if cell == "nothing" else float(re.match(r"up to ([\d.]+) s", cell)[1])


def assert_as_stated(fault, pings):
    lost, outage = pings.lost()
    print(f"{fault}: {lost} pings, in {outage:.2f} s")
    seconds = stated_loss(fault)
    assert lost <= ((seconds + SHIFTS.get(fault, 0)) * PINGS_A_SECOND + ROOM if seconds else 0), (
        fault
    )
    return lost


@pytest.fixture
def office(isolated, switch_kind):
    with contextlib.ExitStack() as cleanup:
        yield Office(isolated.folder, switch_kind, cleanup, POLICY)


def all_reach_each_other(office):
    """Each pair has one ping, so the first must not be lost while its host is resolved."""
    for source, destination in itertools.permutations(reversed(ADDRESSES), 2):
        office.on(source, f"ping -c 1 -W 30 {ADDRESSES[destination]}")


def tcp_flows_both_ways(office):
    office.on("server", "iperf3 --server --daemon")
    wait_until(lambda: ":5201" in office.on("server", "ss -ltn"), "iperf3")
    office.on("pc2", f"timeout 60 iperf3 --client {ADDRESSES['server']} --bidir --bytes 500K")


def an_absent_host_is_unreachable(office):
    _, output = office.machine.attempt("ip netns exec server ping -c 1 -W 30 192.168.10.99")
    assert "Destination Host Unreachable" in output


def a_host_changes_its_mac(office, pings):
    office.on("pc1", "sysctl -qw net.ipv4.conf.eth0.arp_notify=1")
    office.on("pc1", "ip link set eth0 address 02:aa:00:00:00:01")
    assert_as_stated("a host announces a new MAC", pings)
    office.on("pc1", "sysctl -qw net.ipv4.conf.eth0.arp_notify=0")
    office.on("pc1", "ip link set eth0 address 02:aa:00:00:00:02")
    assert_as_stated("a host changes its MAC in silence", pings)


def await_exit(office, interface):
    """Wait until the office's pings reach the router by this interface, and not only ARP does."""

    def carries_pings():
        before = office.received("router", interface)
        office.machine.attempt(f"ip netns exec pc3 ping -q -c 30 -i 0.01 {ADDRESSES['server']}")
        other = office.received("router", interface)
        return other - before >= 30

    wait_until(carries_pings, f"traffic on the router's {interface}")


def a_next_hop_dies(office, pings):
    await_exit(office, "eth0")
    office.on("router", "ip link set eth0 down")
    assert assert_as_stated("a next hop dies", pings) > 0
    office.on("router", "ip link set eth0 up")
    await_exit(office, "eth0")
    office.on("router", "ip route add default via 100.64.0.1 metric 1")
    assert_as_stated("it returns", pings)


def the_controller_is_killed(office, controller, pings):
    controller.kill()
    for host in ADDRESSES:  # the switches answer for the gateways by themselves
        office.on(host, "ip neighbour flush all")
    all_reach_each_other(office)
    assert_as_stated("the controller is killed", pings)
    office.start_controller().wait_for("in charge")
    all_reach_each_other(office)
    assert_as_stated("the controller restarts", pings)


def test_a_lan_and_a_router_on_two_edges_lose_what_the_manual_says(office):
    controller = office.start_controller()
    controller.wait_for("in charge")
    all_reach_each_other(office)
    tcp_flows_both_ways(office)
    an_absent_host_is_unreachable(office)
    pings = office.pings("server", "pc1")
    a_host_changes_its_mac(office, pings)
    a_next_hop_dies(office, pings)
    the_controller_is_killed(office, controller, pings)
    await_exit(office, "eth0")
    office.cut_power("s3")
    assert assert_as_stated("an edge dies", pings) > 0
    all_reach_each_other(office)
