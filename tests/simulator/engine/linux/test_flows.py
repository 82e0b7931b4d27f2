"""Flows between Linux hosts, through what a program may rightly or wrongly do to them."""

import itertools
import random
from ipaddress import IPv4Address, IPv4Network

import pytest
from scapy.layers.inet import ICMP, IP, TCP, UDP, IPOption
from scapy.layers.l2 import ARP, Ether

from splitway.model.wiring import EVERYWHERE, HostSetup, Route
from splitway.simulator.engine.native.headers import PROTOCOL_TCP, PROTOCOL_UDP
from tests.simulator.engine.linux.frames import frame as ping_of_h1
from tests.simulator.engine.linux.wire import ADDRESSES, MACS, MSS, Wire, resealed

SIZE = 4 * MSS + 99
both_protocols = pytest.mark.parametrize("protocol", [PROTOCOL_TCP, PROTOCOL_UDP])


def editing(edit):
    """A program that changes IPv4 packets in Scapy, and mends their checksums."""

    def program(frame):
        packet = Ether(frame)
        if IP not in packet:
            return [frame]
        return [] if edit(packet) is False else [resealed(packet)]

    return program


def flags_of(wire):
    return [(ADDRESSES.index(one[IP].src) + 1, str(one[TCP].flags)) for one in wire.packets(TCP)]


def test_a_connection_opens_and_closes_with_true_flags_and_numbers():
    wire = Wire(tcp="cubic")
    assert wire.transfer(100, PROTOCOL_TCP)
    opening = [(1, "SEC"), (2, "SAE"), (1, "A")]
    assert flags_of(wire) == [*opening, (1, "PA"), (2, "A"), (1, "FA"), (2, "FA"), (1, "A")]
    segments = wire.packets(TCP)
    client, server = (one.seq for one in segments[:2])
    assert 0 != client != server != 0
    assert [(one.seq - client, one.ack - server) for one in segments if one.dport == 80][1:] == [
        (1, 1),
        (1, 1),
        (101, 1),
        (102, 2),
    ]
    assert segments[-2].ack == client + 102
    ids = [one[IP].id for one in segments if one.dport == 80]
    assert ids == list(range(ids[0], ids[0] + 5))
    assert not wire.losses and wire.hosts.packets_sent == wire.hosts.packets_received


@both_protocols
def test_the_checksums_are_those_that_scapy_finds(protocol):
    wire = Wire(tcp="dctcp")
    assert wire.transfer(SIZE, protocol)
    assert all(bytes(one) == resealed(one.copy()) for one in wire.packets(IP))
    assert wire.delivery.useful_bytes == SIZE


def test_a_payload_has_nothing_of_the_frames_that_its_memory_has_held():
    wire = Wire()
    for _ in range(10):
        wire.hosts.send("h3", b"\xff" * 1000)
    wire.run(1)
    assert wire.transfer(SIZE, PROTOCOL_UDP)
    assert not any(any(one.load[12:]) for one in wire.packets(UDP))


def test_the_first_packets_wait_for_one_arp_request():
    wire = Wire(flow_rate=1000)
    assert wire.transfer(SIZE, PROTOCOL_UDP)
    assert [(one.op, one.psrc) for one in wire.packets(ARP)] == [(1, "10.0.0.1"), (2, "10.0.0.2")]
    assert {one.dst for one in wire.packets(UDP)} == {MACS[1]}
    assert wire.delivery.reordered == 0


def test_a_host_asks_three_times_and_then_loses_what_waited():
    wire = Wire(lambda _frame: [], flow_rate=1000)
    assert not wire.transfer(150 * MSS, PROTOCOL_UDP, seconds=2.5)
    assert (wire.losses, wire.hosts.packets_in_flight()) == ({"no_arp_reply": 49}, 101)
    wire.run(10)
    assert [time for time, _ in wire.sent] == [0, 1, 2]
    assert (wire.losses, wire.hosts.packets_in_flight()) == ({"no_arp_reply": 150}, 0)


@pytest.mark.parametrize(
    ("to", "mac"), [("10.0.0.2", 0x20), ("10.5.1.1", 0x30), ("10.5.5.5", 0x50), ("10.6.0.1", 0x90)]
)
def test_the_longest_route_chooses_the_mac_address(to, mac):
    routes = (
        Route(EVERYWHERE, IPv4Address("10.0.0.9")),
        Route(IPv4Network("10.5.0.0/16"), IPv4Address("10.0.0.3")),
        Route(IPv4Network("10.5.5.0/24")),
    )
    macs = {"10.0.0.2": 0x20, "10.0.0.3": 0x30, "10.5.5.5": 0x50, "10.0.0.9": 0x90}
    static_arp = tuple((IPv4Address(address), mac) for address, mac in macs.items())
    wire = Wire(setup=HostSetup(routes, static_arp))
    wire.transfer(100, PROTOCOL_UDP, to=to)
    assert [int.from_bytes(frame[:6]) for _, frame in wire.sent] == [mac]


def test_without_a_route_nothing_is_sent():
    wire = Wire()
    assert not wire.transfer(100, PROTOCOL_UDP, to="10.9.9.9")
    assert (wire.sent, wire.losses) == ([], {"no_route": 1})


@pytest.mark.parametrize("lost", range(8))
def test_whichever_segment_is_lost_both_ends_close_and_are_forgotten(lost):
    numbers = itertools.count()
    wire = Wire(editing(lambda _packet: next(numbers) != lost), tcp="cubic")
    assert wire.transfer(100, PROTOCOL_TCP)
    assert (2, "FA") in flags_of(wire) and flags_of(wire)[-1] == (1, "A") and wire.sent[-1][0] < 1
    wire.hosts.forget_finished()
    assert not wire.losses and not wire.world.traffic.connections[1].protocol


def test_a_syn_ack_is_sent_again_five_times():
    numbers = itertools.count()
    wire = Wire(editing(lambda _packet: next(numbers) == 0), kind="tcp")
    assert not wire.transfer(100, PROTOCOL_TCP, seconds=200)
    times = [time for time, frame in wire.sent if frame[47:48] == b"\x12"]
    assert [round(time) for time in times] == [0, 1, 3, 7, 15, 31]


def test_ecn_is_used_only_if_the_handshake_agrees_on_it():
    def strip(packet):
        if packet[TCP].flags == "SEC":
            packet[TCP].flags = "S"

    for program, is_capable in ((editing(lambda _packet: None), True), (editing(strip), False)):
        wire = Wire(program, tcp="cubic")
        assert wire.transfer(SIZE, PROTOCOL_TCP)
        assert any(one[IP].tos for one in wire.packets(TCP)) == is_capable


def test_a_program_may_lower_the_mss():
    def clamp(packet):
        if packet[TCP].flags.S:
            packet[TCP].options = [("MSS", 300)]

    wire = Wire(editing(clamp), kind="tcp")
    assert wire.transfer(SIZE, PROTOCOL_TCP)
    assert max(len(one[TCP].payload) for one in wire.packets(TCP)) == 300


@both_protocols
def test_a_flow_crosses_a_nat_that_also_shifts_sequence_numbers_and_adds_options(protocol):
    def translate(packet):
        packet[IP].options = [IPOption(b"\x1f\x04\x00\x00")]
        del packet[IP].ihl
        if packet.dport == 80:
            packet[IP].src = "10.0.0.99"
            packet.sport = 7
            packet.dport = 8080
        else:
            packet[IP].dst = ADDRESSES[0]
            packet.sport = 80
            packet.dport = 40000
        if TCP in packet:
            packet[TCP].seq ^= 2**31
            packet[TCP].ack ^= 2**31

    outside = ((IPv4Address("10.0.0.99"), int(MACS[0].replace(":", ""), 16)),)
    wire = Wire(editing(translate), HostSetup(static_arp=outside), tcp="cubic")
    assert wire.transfer(SIZE, protocol)
    assert not wire.losses and wire.delivery.useful_bytes == SIZE


@both_protocols
@pytest.mark.parametrize("servers", [["h2", "h3"], ["h2"]])
def test_a_virtual_address_may_lead_to_any_of_its_servers_and_no_other(protocol, servers):
    def balance(packet):
        if packet[IP].dst == "10.0.0.50":
            packet[IP].dst = ADDRESSES[2]
        else:
            packet[IP].src = "10.0.0.50"

    setup = HostSetup(static_arp=((IPv4Address("10.0.0.50"), int(MACS[2].replace(":", ""), 16)),))
    wire = Wire(editing(balance), setup, virtual_addresses={"10.0.0.50": servers})
    assert wire.transfer(SIZE, protocol, to="10.0.0.50") == ("h3" in servers)
    assert set(wire.losses) == (set() if "h3" in servers else {"closed_port"})
    assert wire.hosts.open_flows() == 0


@pytest.mark.parametrize("udp_checksum", [True, False])
def test_a_rewritten_port_needs_a_new_checksum_unless_udp_has_none(udp_checksum):
    def rewrite(frame):
        return [frame[:34] + b"\0\7" + frame[36:] if len(frame) > 42 else frame]

    wire = Wire(rewrite, udp_checksum=udp_checksum)
    assert wire.transfer(SIZE, PROTOCOL_UDP) != udp_checksum
    assert wire.losses == ({"bad_transport_checksum": 5} if udp_checksum else {})


@both_protocols
def test_a_duplicate_is_not_delivered_again(protocol):
    wire = Wire(lambda frame: [frame] * 3, tcp="cubic")
    assert wire.transfer(SIZE, protocol)
    assert (wire.delivery.received, wire.delivery.useful_bytes) == (wire.delivery.sent, SIZE)


def test_duplicates_do_not_make_up_for_a_lost_datagram():
    wire = Wire(lambda frame: [] if len(frame) == 42 + 99 else [frame] * 2)
    assert not wire.transfer(SIZE, PROTOCOL_UDP)


@both_protocols
def test_a_payload_that_is_changed_under_a_right_checksum_is_not_delivered(protocol):
    def scribble(packet):
        if "Raw" in packet:
            packet.load = packet.load[:-1] + b"!"

    wire = Wire(editing(scribble))
    assert not wire.transfer(MSS, protocol, seconds=3)
    assert set(wire.losses) == {"altered_payload"} and not wire.delivery.received


def test_a_reset_ends_a_flow_and_frees_its_segments():
    def reset(packet):
        if packet.sport == 80 and packet[TCP].flags == "A":
            packet[TCP].flags = "R"

    wire = Wire(editing(reset), tcp="cubic")
    free_spans = wire.world.traffic.tcp.free_spans
    assert not wire.transfer(50 * MSS, PROTOCOL_TCP)
    assert wire.hosts.open_flows() == 0 and wire.sent[-1][0] < 1
    wire.hosts.forget_finished()
    assert wire.world.traffic.tcp.free_spans == free_spans


def _sealed(frame):
    """A frame without options, with the checksums that make any damage pass."""
    data = bytearray(frame)
    at = {PROTOCOL_TCP: 50, PROTOCOL_UDP: 40}.get(data[23])
    if at and len(data) >= at + 2:
        data[16:18] = (len(data) - 14).to_bytes(2)
        data[24:26] = data[at : at + 2] = bytes(2)
        data[24:26] = (-int.from_bytes(data[14:34]) % 0xFFFF).to_bytes(2)
        covered = int.from_bytes(data[26:] + bytes(len(data) % 2)) + data[23] + len(data) - 34
        data[at : at + 2] = (-covered % 0xFFFF).to_bytes(2)
    return bytes(data)


@pytest.mark.parametrize("seeds", [range(6), pytest.param(range(6, 200), marks=pytest.mark.slow)])
def test_no_damage_crashes_a_host_or_finishes_a_flow_that_has_not_arrived(seeds):
    for seed in seeds:
        generator = random.Random(seed)

        def damage(frame, generator=generator):
            data = bytearray(frame)
            if generator.random() < 0.15:
                place = generator.randrange(min(len(data), 70))
                data[place] = generator.choice([0, 255, data[place] ^ 1 << generator.randrange(8)])
            if generator.random() < 0.03:
                del data[generator.randrange(len(data)) :]
            is_sealed = len(data) > 42 and generator.random() < 0.8
            return [_sealed(data) if is_sealed else bytes(data)] * generator.choice(
                [0, 2, *[1] * 9]
            )

        wire = Wire(damage, tcp=("reno", "cubic", "dctcp")[seed % 3])
        is_finished = wire.transfer(40 * MSS, PROTOCOL_TCP if seed % 4 else PROTOCOL_UDP, 300)
        assert wire.delivery.received <= wire.delivery.sent
        assert wire.delivery.useful_bytes <= 40 * MSS
        assert wire.delivery.useful_bytes == 40 * MSS or not is_finished


def test_a_plug_in_sends_from_one_host_and_hears_the_answer():
    wire = Wire()
    heard = []
    wire.hosts.listen("h2", heard.append)
    wire.hosts.send("h2", ping_of_h1())
    wire.run(1)
    request, reply = map(Ether, heard)
    assert request[ARP].pdst == ADDRESSES[1] and reply[ICMP].type == 0
    assert wire.hosts.packets_sent == wire.hosts.packets_received == 0
    with pytest.raises(ValueError, match="no host h9"):
        wire.hosts.send("h9", ping_of_h1())
    with pytest.raises(ValueError, match="14 to 1,514 bytes"):
        wire.hosts.send("h1", bytes(1515))
