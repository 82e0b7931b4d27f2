"""Linux hosts on one wire, where the test stands in for a program and sees every frame."""

import heapq
import itertools
import math
from collections import Counter
from dataclasses import replace
from ipaddress import IPv4Interface

from scapy.layers.inet import IP
from scapy.layers.l2 import Ether

from splitway.model.flows import Flow
from splitway.model.forwarding import FiveTuple
from splitway.model.settings.traffic import TrafficSettings
from splitway.model.wiring import HostSetup
from splitway.simulator.engine.hosts import Hosts
from splitway.simulator.engine.native import arrivals, packets
from splitway.simulator.network import build_network
from tests.support import network_of, site_of

DELAY = 0.001
MSS = 500
NAMES = ("h1", "h2", "h3")
ADDRESSES = ("10.0.0.1", "10.0.0.2", "10.0.0.3")
MACS = ("08:00:00:00:01:11", "08:00:00:00:02:11", "08:00:00:00:03:11")


def unchanged(frame):
    return [frame]


def resealed(packet):
    """A Scapy frame's bytes, with lengths and checksums that fit what it now is."""
    del packet[IP].len, packet[IP].chksum, packet[IP].payload.chksum
    return bytes(packet)


class Wire:
    """`program` makes any number of frames of each. They go by their MAC addresses.

    `sent` has what the hosts have sent, with the time, and `losses` the reasons of their flows'.
    """

    def __init__(self, program=unchanged, setup=None, **settings):
        site = site_of(network_of("ab", "bc"))
        hosts = tuple(
            replace(host, address=IPv4Interface(f"{address}/24"), setup=setup or HostSetup())
            for host, address in zip(site.wiring.hosts, ADDRESSES, strict=True)
        )
        self.site = replace(site, wiring=replace(site.wiring, hosts=hosts)).with_linux_hosts()
        self.network = build_network(self.site)
        self.hosts = Hosts(self.network, TrafficSettings(segment=MSS, warmup=0, **settings))
        self.world = self.network.clock.world
        self.world.access.delay = math.inf
        self.program = program
        self.sent = []
        self.losses = Counter()
        self.network.on_loss = lambda lost: self.losses.update({lost.reason: lost.packets})
        self._on_their_way = []
        self._numbers = itertools.count()

    def transfer(self, size, protocol, seconds=100, to=ADDRESSES[1]):
        """Run a flow from h1 to h2, and return whether it has finished."""
        sender, receiver, _ = self.site.wiring.hosts
        fields = FiveTuple(int(sender.address.ip), int(IPv4Interface(to)), protocol, 40000, 80)
        self.hosts.start_flows([Flow(0, sender, receiver, fields, size)])
        self.run(seconds)
        return bool(self.hosts.flow_records().is_finished[0])

    def answers(self, frame, host=0):
        """Give a host a frame, and return those that it sends at once."""
        self._arrive(host, frame, tag=0, is_traffic=True)
        self.network.clock.run(self.world.now)
        return [frame for frame, *_ in self._taken()]

    def run(self, seconds):
        world = self.world
        until = world.now + seconds
        while True:
            for frame, sender, tag, is_traffic in self._taken():
                self.sent.append((world.now, frame))
                for copy in self.program(frame):
                    for host in self._receivers(copy, sender):
                        arrival = (host, copy, tag, is_traffic)
                        due = (world.now + DELAY, next(self._numbers), arrival)
                        heapq.heappush(self._on_their_way, due)
            next_event = world.events[0].time if world.event_count else math.inf
            next_frame = self._on_their_way[0][0] if self._on_their_way else math.inf
            self.network.clock.run(min(next_event, next_frame, until))
            if min(next_event, next_frame) > until:
                return
            if next_frame <= next_event:
                self._arrive(*heapq.heappop(self._on_their_way)[2])

    def packets(self, layer):
        """Those that the hosts have sent with a layer, as Scapy reads them."""
        read = (Ether(frame) for _, frame in self.sent)
        return [packet for packet in read if layer in packet]

    @property
    def delivery(self):
        return self.hosts.deliveries["b"]

    def _receivers(self, frame, sender):
        mac = frame[:6].hex(":")
        return [MACS.index(mac)] if mac in MACS else [n for n in range(3) if n != sender]

    def _taken(self):
        world = self.world
        while world.access.head:
            index = packets.dequeue(world, world.access)
            packet = world.packets[index]
            frame = world.frames.read(packet.start, packet.length)
            packets.release(world, index)
            yield frame, packet.switch, packet.flow, packet.is_traffic

    def _arrive(self, host, frame, tag, is_traffic):
        world = self.world
        self.network.clock.make_room()
        index = packets.new_packet(world, len(frame), host, self.site.wiring.hosts[host].port)
        world.packets[index].update(flow=tag, is_traffic=is_traffic)
        world.frames.write(world.packets[index].start, frame)
        arrivals.hand_over(world, host, index)
