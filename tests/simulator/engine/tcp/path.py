"""One TCP flow over a path that the test controls, frame by frame."""

import heapq
import itertools
import math
import random
from collections import Counter, defaultdict
from types import SimpleNamespace

from scapy.layers.inet import ICMP, IP

from softswitch.native.memory import Bytes
from splitway.model.flows import Flow
from splitway.model.settings.traffic import TrafficSettings
from splitway.simulator.engine.hosts import Hosts
from splitway.simulator.engine.native import headers, hosts, packets
from splitway.simulator.engine.native.headers import IPV4_START, TCP_SEQ, TRANSPORT_START
from splitway.simulator.engine.native.tcp import wire
from splitway.simulator.network import build_network
from splitway.traffic.flows import random_flow
from splitway.traffic.frames import TCP
from tests.support import network_of, site_of

SITE = site_of(network_of("ab"))
RTT = 0.1
MSS = 1000
SYN = "SYN"
_WATCHED = ("cwnd", "ssthresh", "phase", "alpha", "snd_una")


def flow_of(size, number=0):
    sender, receiver = SITE.wiring.hosts
    five_tuple = random_flow(sender, receiver, TCP, random.Random(number))
    return Flow(0, sender, receiver, five_tuple, size)


def exchange(flow, delay_of, mtu_at=lambda _now: math.inf, **settings):
    """Run one flow. Return its records, what was delivered, and the sender's `states`.

    Python takes each frame off the hosts' access link, and hands it straight to the other host.
    `delay_of(now, frame, is_forward)` is how long that takes, or None to lose the frame.
    A packet beyond `mtu_at(now)` comes back as an ICMP error.
    There is a state after each acknowledgement and each timer.
    """
    network = build_network(SITE)
    ends = Hosts(network, TrafficSettings(segment=MSS, warmup=0, **settings))
    ends.start_flows([flow])
    world = network.clock.world
    world.access.delay = math.inf
    numbers = itertools.count()
    on_their_way = []
    states = []
    while on_their_way or world.event_count:
        next_event = world.events[0].time if world.event_count else math.inf
        host = 0
        if on_their_way and on_their_way[0][0] < next_event:
            world.now, _, host, frame = heapq.heappop(on_their_way)
            network.clock.make_room()
            hosts.receive(world, host, frame, 0, len(frame))
        else:
            network.clock.run(next_event)
        sender = world.traffic.tcp.senders[1]
        if host == 0:
            fields = {name: getattr(sender, name) for name in _WATCHED}
            states.append(SimpleNamespace(now=world.now, **fields))
        while world.access.head:
            host, frame = _take_frame(world)
            delay = delay_of(world.now, frame, host == 1)
            if len(frame) - IPV4_START > mtu_at(world.now):
                host = 0
                frame = _too_big(frame, mtu_at(world.now))
            if delay is not None:
                heapq.heappush(on_their_way, (world.now + delay, next(numbers), host, frame))
    return SimpleNamespace(
        world=world,
        connection=world.traffic.connections[1],
        sender=world.traffic.tcp.senders[1],
        delivery=ends.deliveries["b"],
        states=states,
    )


def _take_frame(world):
    index = packets.dequeue(world, world.access)
    packet = world.packets[index]
    host = 1 - packet.switch
    frame = Bytes(packet.length)
    frame.copy(0, world.frames, packet.start, packet.length)
    frame.put(0, 6, SITE.wiring.hosts[host].mac)
    packets.release(world, index)
    return host, frame


def _too_big(frame, mtu):
    quote = frame.read(IPV4_START, 28)
    mac = SITE.wiring.hosts[0].mac.to_bytes(6)
    packet = IP(src="192.0.2.1", dst="192.0.2.2") / ICMP(type=3, code=4, nexthopmtu=mtu) / quote
    data = mac + frame.read(6, 8) + bytes(packet)
    error = Bytes(len(data))
    error.write(0, data)
    return error


def transfer(segments, losses=None, late=None, marked=(), schedule=None, gap=0.0, **settings):
    """As `exchange`, with the `acks`, and with when each segment was `sent`.

    `losses` says how many copies of a segment, or of the SYN, are lost before one gets through.
    The first copy of those in `late` takes so much longer. Those in `marked` meet congestion.
    A bottleneck passes one segment in each `gap`.
    """
    sent = defaultdict(list)
    acks = []
    free_at = 0.0

    def delay_of(now, frame, is_forward):
        nonlocal free_at
        if not is_forward:
            acks.append(frame.read(0, len(frame)))
            return RTT / 2
        is_syn = wire.flags_of(frame, TRANSPORT_START) & headers.SYN
        segment = SYN if is_syn else frame.number(TRANSPORT_START + TCP_SEQ, 4) // MSS
        sent[segment].append(now)
        if len(sent[segment]) <= (losses or {}).get(segment, 0):
            return None
        if segment in marked and frame[IPV4_START + 1] & 3:
            frame[IPV4_START + 1] |= 3
        free_at = max(free_at, now) + gap
        extra = (late or {}).get(segment, 0) if len(sent[segment]) == 1 else 0
        return free_at - now + RTT / 2 + extra

    run = exchange(flow_of(segments * MSS)._replace(rate_schedule=schedule), delay_of, **settings)
    run.sent = dict(sent)
    run.acks = acks
    return run


def flights(sent, start):
    """How many segments are sent in each round trip from a time on."""
    rounds = Counter(round((time - start) / RTT) for time in itertools.chain(*sent.values()))
    return [rounds[number] for number in range(max(rounds) + 1)]


def gaps(times):
    return [later - earlier for earlier, later in itertools.pairwise(times)]


def reductions(states):
    """Each change of ssthresh, as the window before it and the new ssthresh."""
    pairs = itertools.pairwise(states)
    return [(old.cwnd, new.ssthresh) for old, new in pairs if new.ssthresh != old.ssthresh]
