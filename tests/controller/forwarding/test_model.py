"""Holds the forwarding model against the compiled pipeline, packet by packet."""

import itertools
import random
import struct
from collections import Counter
from typing import NamedTuple

import pytest

from splitway.controller.forwarding.model import ForwardingModel
from splitway.controller.forwarding.switch import Place
from splitway.controller.forwarding.trace import trace
from splitway.controller.forwarding.traffic import ToEgress
from splitway.model.forwarding import NO_LABEL, Verdict
from splitway.model.prefixes import PrefixMap
from splitway.model.ttl import HOST_TTL
from splitway.pipeline.counters import CounterName
from splitway.pipeline.echoes import is_echo
from splitway.pipeline.schema import CPU_PORT
from splitway.traffic.frames import ethernet_and_ipv4, five_tuple_of
from tests.controller.forwarding import cases
from tests.controller.rig import IPV4, rigged

PACKETS_A_STATE = 120
MPLS = b"\x88\x47"
TTL_OFFSET = 22
CHECKSUM_OFFSET = 24
# The model calls these a plain drop, and gives no reason.
MISSES = {"no_route", "policy", "unknown_label"}


class Exit(NamedTuple):
    """How a packet leaves a switch: by a port with a label, or else what ends it."""

    node: str
    port: int | None = None
    label: int = NO_LABEL
    end: str | None = None


def frame_of(sender, packet, ttl):
    """The payload passes for the header of both TCP and UDP."""
    flow = packet.flow
    payload = struct.pack("!HHH6xB7x", flow.src_port, flow.dst_port, 20, 0x50)
    frame = bytearray(ethernet_and_ipv4(sender, flow, len(payload), packet.dscp) + payload)
    frame[TTL_OFFSET] = ttl
    (checksum,) = struct.unpack_from("!H", frame, CHECKSUM_OFFSET)
    struct.pack_into("!H", frame, CHECKSUM_OFFSET, (checksum + (HOST_TTL - ttl) * 256) % 0xFFFF)
    return bytes(frame)


class Switches:
    """The embedded switches of a rig, through which a frame is carried in no time."""

    def __init__(self, rig):
        self._rig = rig

    def notice(self, dead):
        """Cut some links, and let the switches find that out while the controller stands still.

        A switch checks its links only when a frame comes, so hosts send some, and so do the
        neighbours of the switch that has none.
        """
        rig = self._rig
        site = rig.site
        entrances = [(host.node, host.port) for host in site.wiring.hosts]
        for index, link in enumerate(site.network.links):
            if index not in dead and link.dst not in site.wiring.hosts_at:
                entrances.append((link.dst, site.wiring.link_ports[index][1]))
        rig.cut(*dead)
        for _ in range(12):
            for node, port in entrances:
                rig.network.switches[node].receive(port, bytes(12) + IPV4 + bytes(46))
            rig.clock.run(rig.clock.now + 0.01)

    def exits(self, sender, frame, dead):
        site = self._rig.site
        node = sender.node
        port = sender.port
        exits = []
        while True:
            leaving, frame = self._through(node, port, frame)
            exits.append(leaving)
            link = site.link_at.get((node, leaving.port))
            if link is None or link in dead:
                return exits
            node = site.network.links[link].dst
            _, port = site.wiring.link_ports[link]

    def _through(self, node, port, frame):
        rig = self._rig
        before = self._drops(node)
        sent = rig.network.switches[node].device.process(port, frame, int(rig.clock.now * 1e6))
        for out, copy in sent:
            if out == CPU_PORT and not is_echo(copy[2:]):
                return Exit(node, end="controller"), None
            # Anything else is an echo or an ICMP error.
            if five_tuple_of(copy) == five_tuple_of(frame):
                label = int.from_bytes(copy[14:17]) >> 4 if copy[12:14] == MPLS else NO_LABEL
                return Exit(node, out, label), copy
        (reason,) = self._drops(node) - before
        return Exit(node, end="drop" if reason in MISSES else reason), None

    def _drops(self, node):
        readings = self._rig.run(self._rig.fabric.read(CounterName.DROPS, nodes=[node]))
        counts = readings[node][CounterName.DROPS]
        return Counter({reason: count.packets for reason, count in counts.items()})


def modelled_exits(model, packet, ttl):
    start = Place(packet.node)
    path = model.walk(packet).path(start, most_links=ttl - 1)
    exits = []
    for crossed, place in enumerate([start, *(step.onward for step in path)]):
        decision = model.decide(packet, place, ttl - crossed)
        if decision.shares:
            (chosen,) = decision.shares
            exits.append(Exit(place.node, *decision.detours.get(chosen, chosen)))
        elif decision.target is Verdict.PUNT:
            exits.append(Exit(place.node, end="controller"))
        else:
            exits.append(Exit(place.node, end=decision.refusal or "drop"))
    return exits


def install_exact_entries(rig, packets):
    """Let the controller answer some packets, if the policy sends it any."""
    for sender, packet in packets:
        rig.network.switches[sender.node].receive(sender.port, frame_of(sender, packet, HOST_TTL))
    rig.advance(0.1)


def assert_traced_alike(rig, packet, dead, real):
    steps = trace(rig.site, rig.fabric.configs, packet, dead)
    traced = [(step.node, step.port, step.label or NO_LABEL) for step in steps]
    assert traced == [(leaving.node, leaving.port, leaving.label) for leaving in real]


def assert_within_aggregate(rig, model, packet, real):
    """A packet takes only links that the walk of its egress's traffic has, and shares its fate."""
    site = rig.site
    owners = {prefix: host for host in site.wiring.hosts for prefix in host.prefixes}
    found = PrefixMap(owners).lookup(packet.flow.dst)
    if not found or real[-1].end not in (None, "drop"):
        return
    _, receiver = found
    start = Place(packet.node)
    walk = model.walk(ToEgress(site, receiver.node), [start])
    links = {step.link for visit in walk.visits.values() for step in visit.steps}
    for here, there in itertools.pairwise(real):
        assert site.link_at[here.node, here.port] in links
        assert Place(there.node, here.label) in walk.visits
    arriving = walk.arriving()[start]
    if (real[-1].node, real[-1].port) == (receiver.node, receiver.port):
        assert arriving > 0
    else:
        assert arriving < 1 - 1e-9


@pytest.mark.parametrize(("routing", "splitter"), cases.KINDS)
@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 10))]
)
def test_every_packet_leaves_every_switch_as_the_model_says(routing, splitter, seed):
    generator = random.Random(f"{routing} {splitter} {seed}")
    site = cases.random_site(generator)
    if routing == "placement":
        site = cases.with_placed_flows(generator, site)
    policy = cases.random_policy(generator, site, routing, splitter)
    with rigged(site, supervised=True, **policy) as rig:
        configs = rig.fabric.configs
        switches = Switches(rig)
        packets = [cases.random_packet(generator, site, configs) for _ in range(PACKETS_A_STATE)]
        if routing in ("rules", "reactive"):
            install_exact_entries(rig, packets[::2])
        for dead in frozenset(), cases.random_dead_links(generator, site):
            switches.notice(dead)
            model = ForwardingModel(site, configs, dead)
            for sender, packet in packets:
                ttl = generator.choice([HOST_TTL] * 5 + [1, 2, 3])
                real = switches.exits(sender, frame_of(sender, packet, ttl), dead)
                if splitter not in cases.ROTATING:
                    assert modelled_exits(model, packet, ttl) == real, (packet.flow, ttl, dead)
                    if ttl == HOST_TTL:
                        assert_traced_alike(rig, packet, dead, real)
                if routing in ("labels", "hop by hop"):
                    assert_within_aggregate(rig, model, packet, real)
