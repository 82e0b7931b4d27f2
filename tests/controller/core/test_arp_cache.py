from collections import Counter
from ipaddress import IPv4Address, IPv4Interface

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from splitway.controller.core.arp_cache import (
    HELD_FOR_ADDRESS,
    HELD_FOR_PORT,
    MOST_INCOMPLETE,
    ArpCache,
    State,
)
from splitway.model.interfaces import Interface
from splitway.model.settings.arp import ArpSettings
from splitway.traffic.arp import ArpSender

OWN_MAC = 0x020000000001
INTERFACE = Interface("a", 1, (IPv4Interface("10.0.255.254/16"),), OWN_MAC)
FIRST = IPv4Address("10.0.0.1")
STATIC = IPv4Address("10.0.1.1")
ROUTER = IPv4Address("10.0.1.2")
MAC = 0x080000000001
NEW_MAC = 0x080000000002
STEP = 0.25


class Port:
    """A cache with its clock, the switch's table, and hosts that answer after a step."""

    def __init__(self, limit=8, **timers):
        self.cache = ArpCache(INTERFACE, ArpSettings(**timers), limit)
        self.now = 0.0
        self.hosts = {}
        self.busy = set()
        self.table = {}
        self.requests = []
        self.fates = []
        self._unanswered = []

    def send(self, address, packet="packet"):
        self.cache.send(address, packet, self.now)
        self._carry_out()

    def hear(self, address, mac=MAC, is_reply=False):
        self.cache.hear(ArpSender(address, mac, is_reply), self.now)
        self._carry_out()

    def wait(self, seconds):
        for _ in range(round(seconds / STEP)):
            self.now += STEP
            asked = self._unanswered
            self._unanswered = []
            for address, to_mac in asked:
                if address in self.hosts and to_mac in (None, self.hosts[address]):
                    self.hear(address, self.hosts[address], is_reply=True)
            self.cache.tick(self.now)
            if self.now.is_integer():
                self.cache.sweep(self.busy & self.table.keys(), self.now)
            self._carry_out()

    def _carry_out(self):
        effects = self.cache.take_effects()
        self.requests += effects.requests
        self._unanswered += effects.requests
        self.fates += effects.released
        self.fates += [(packet, "unreachable") for packet in effects.unreachable]
        self.fates += [(packet, "overflow") for packet in effects.overflow]
        for address in effects.changed:
            entry = self.cache.entries.get(address)
            self.table.pop(address, None)
            if entry and entry.state is not State.INCOMPLETE:
                self.table[address] = entry.mac


def port_with_busy_host(**options):
    port = Port(**options)
    port.hosts[FIRST] = MAC
    port.busy.add(FIRST)
    port.send(FIRST)
    port.wait(STEP)
    return port


def test_the_first_packets_are_held_and_leave_in_order():
    port = Port()
    port.hosts[FIRST] = MAC
    for packet in range(HELD_FOR_ADDRESS + 1):
        port.send(FIRST, packet)
    port.wait(STEP)
    assert port.requests == [(FIRST, None)]
    released = [(packet, MAC) for packet in range(HELD_FOR_ADDRESS)]
    assert port.fates == [(HELD_FOR_ADDRESS, "overflow"), *released]
    assert port.table == {FIRST: MAC}


def test_a_silent_host_is_unreachable_after_three_requests_and_is_later_tried_again():
    port = Port()
    port.send(FIRST)
    port.wait(2.75)
    assert (port.requests, port.fates) == ([(FIRST, None)] * 3, [])
    port.wait(STEP)
    assert (port.table, port.fates) == ({FIRST: None}, [("packet", "unreachable")])
    port.wait(3)
    assert not port.table
    assert not port.cache.entries


def test_a_host_in_use_is_refreshed_by_unicast_and_never_leaves_the_switch():
    port = port_with_busy_host()
    for _ in range(400):
        port.wait(1)
        assert port.table == {FIRST: MAC}
    assert port.requests[1:] == [(FIRST, MAC)] * (400 // 31)


def test_an_idle_host_ages_out_unasked():
    port = Port()
    port.hear(FIRST)
    port.wait(299)
    assert port.cache.entries[FIRST].state is State.STALE
    port.wait(1)
    assert (port.table, port.requests) == ({}, [])


def test_a_new_mac_is_followed_at_once_if_heard_and_else_within_32_seconds():
    port = port_with_busy_host()
    port.hear(FIRST, NEW_MAC)
    assert port.table == {FIRST: NEW_MAC}
    port.wait(32)  # the host itself still has the first
    assert port.table == {FIRST: MAC}


@pytest.mark.parametrize(
    ("address", "mac"),
    [
        ("10.1.0.1", MAC),
        ("0.0.0.0", MAC),
        ("10.0.255.254", MAC),
        ("10.0.255.255", MAC),
        ("10.0.0.0", MAC),
        ("10.0.0.1", 0x01005E000001),
        ("10.0.0.1", 2**48 - 1),
        ("10.0.0.1", 0),
        ("10.0.0.1", OWN_MAC),
    ],
)
def test_arp_that_no_host_of_the_subnet_could_send_is_ignored(address, mac):
    port = Port()
    port.hear(IPv4Address(address), mac, is_reply=True)
    assert not port.cache.entries


def test_a_next_hop_dies_within_a_second_and_only_a_reply_brings_it_back():
    port = Port()
    port.cache.watch(ROUTER, port.now)
    port.hosts[ROUTER] = MAC
    port.wait(400)
    assert port.table == {ROUTER: MAC}
    del port.hosts[ROUTER]
    port.wait(1)
    port.hear(ROUTER)
    assert port.table == {ROUTER: None}
    port.hosts[ROUTER] = NEW_MAC
    port.wait(STEP)
    assert port.table == {ROUTER: NEW_MAC}


def test_a_full_port_evicts_an_idle_host_but_none_in_use():
    port = Port(limit=4)
    addresses = [FIRST + number for number in range(6)]
    port.hosts = dict.fromkeys(addresses, MAC)
    port.busy = set(addresses) - {addresses[2]}
    for address in addresses:
        port.send(address)
        port.wait(3)
    assert port.table.keys() == {*addresses[:2], *addresses[3:5]}
    assert (port.cache.turned_away, port.fates) == (1, [("packet", MAC)] * 6)


def test_a_flood_from_a_known_neighbor_excuses_the_answers_that_it_drowns():
    port = port_with_busy_host(refresh=1, rate=4)
    del port.hosts[FIRST]
    for _ in range(40):
        port.hear(STATIC)
        port.hear(STATIC)
        port.wait(STEP)
    assert port.table[FIRST] == MAC
    port.wait(3)
    assert port.table[FIRST] is None


def test_a_scan_is_bounded_and_a_live_host_still_resolves():
    port = Port(limit=1024)
    port.hosts[STATIC] = MAC
    for number in range(3 * MOST_INCOMPLETE):
        for _ in range(3):
            port.send(ROUTER + number)
    assert len(port.cache.entries) == MOST_INCOMPLETE
    assert sum(map(len, port.cache.held.values())) <= HELD_FOR_PORT
    port.send(STATIC, "wanted")
    port.wait(STEP)
    assert ("wanted", MAC) in port.fates


ADDRESSES = st.sampled_from([FIRST + number for number in range(-1, 9)] + [STATIC, ROUTER])
EVENTS = st.one_of(
    st.tuples(st.just("send"), ADDRESSES),
    st.tuples(st.just("hear"), ADDRESSES, st.sampled_from([MAC, NEW_MAC]), st.booleans()),
    st.tuples(st.just("wait"), st.sampled_from([STEP, 1, 3])),
)


@settings(max_examples=60)
@given(st.sets(ADDRESSES), st.sets(ADDRESSES), st.lists(EVENTS, min_size=10, max_size=60))
def test_any_history_keeps_the_bounds_the_switch_and_every_packet(alive, busy, events):
    port = Port(limit=4, refresh=2, max_age=5)
    cache = port.cache
    cache.add_permanent(STATIC, MAC, port.now)
    cache.watch(ROUTER, port.now)
    port.table[STATIC] = MAC
    port.hosts = dict.fromkeys(alive, MAC)
    port.busy = busy
    sent = []
    for number, (kind, *arguments) in enumerate(events):
        if kind == "send":
            arguments.append(number)
            sent.append(number)
        getattr(port, kind)(*arguments)
        known = {at: own for at, own in cache.entries.items() if own.state is not State.INCOMPLETE}
        assert port.table == {address: entry.mac for address, entry in known.items()}
        assert port.table[STATIC] == MAC
        has_mac = Counter(bool(port.table[at]) for at in port.table.keys() - {STATIC, ROUTER})
        assert has_mac[True] <= 4
        assert has_mac[False] <= 1

    port.hosts.clear()
    port.busy.clear()
    port.wait(12)
    assert sorted(packet for packet, _ in port.fates) == sent
    assert port.table == {STATIC: MAC, ROUTER: None}
    assert cache.entries.keys() == {STATIC, ROUTER}
