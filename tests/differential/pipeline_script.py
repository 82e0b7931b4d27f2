"""Seeded entries and packets for Splitway's pipeline. Each feature of the pipeline belongs here."""

import random
import struct
from ipaddress import IPv4Address, IPv4Network

from finsy.proto import p4r
from scapy.utils import checksum

from splitway.model import forwarding as model
from splitway.p4runtime.changes import differences
from splitway.p4runtime.entries import Change, Operation, rate_limit
from splitway.pipeline import schema
from splitway.pipeline.build import DEFAULT_PROFILE
from splitway.pipeline.compiled import pipeline_codec, pipeline_config
from splitway.pipeline.entries import table_entries
from tests.differential.probe import ELECTION_ID, Stream

PORTS = range(1, 9)
LABELS = range(16, 24)
EGRESSES = range(1, 12)
GROUPS = range(1, 10)
SUBNET_PORTS = (2, 3)
SUBNET = IPv4Network("10.0.0.0/22")
SUBNET_MAC = 0x020000000001
HOST_MACS = [0x080000000001, 0x080000000002]
ARP_SENDERS = [IPv4Address(text) for text in ("10.0.0.1", "10.0.0.2", "10.0.0.3", "10.0.7.1")]
MARTIANS = [0, 0x7F000001, 0xA9FE0001, 0xE00000FB, 0xF0000001, 0xFFFFFFFF]


def run(probe, seed, rounds, packets_a_round, profile=DEFAULT_PROFILE):
    generator = random.Random(seed)
    codec = pipeline_codec(profile)
    stream = Stream(probe.stub)
    stream.claim(ELECTION_ID)
    probe.set_pipeline("load", pipeline_config(profile))
    # With no rate, only the burst is let through, whatever the clock says.
    limits = [Change(Operation.INSERT, "punt_limits", (1,), rate_limit(0, burst=3))]
    for meter in ("resolve_limits", "neighbor_arp_limits", "stranger_arp_limits"):
        limits.append(Change(Operation.INSERT, meter, SUBNET_PORTS[:1], rate_limit(0, burst=1)))
    probe.write("limits", map(codec.encode_change, limits))
    flows = [random_flow(generator) for _ in range(packets_a_round // 4)]
    installed = {
        name: dict.fromkeys(entries)
        for name, entries in table_entries(model.SwitchConfig()).items()
    }
    for number in range(rounds):
        desired = table_entries(random_config(generator, flows, epoch=1 + number // 3))
        for table, entries in desired.items():
            if table not in codec.sizes:
                continue
            changes = differences(table, installed[table], entries)
            probe.write(f"round {number}: write {table}", map(codec.encode_change, changes))
        installed = desired
        frames = [random_frame(generator, generator.choice(flows)) for _ in range(packets_a_round)]
        window_kib = 17 if number % 2 else 0
        packet_out_header = (schema.CPU_PORT << 7 | window_kib).to_bytes(2)
        arrivals = []
        for frame in frames:
            port = generator.choice([*PORTS, schema.CPU_PORT])
            arrivals.append((port, packet_out_header + frame if port == schema.CPU_PORT else frame))
        if number == 0:
            first = [(port, bytes(60)) for port in PORTS]
            probe.forward("round 0: tick", first, window=1, passes=2)
        probe.forward(f"round {number}: packets", arrivals)
        probe.read(f"round {number}: entries", p4r.Entity(table_entry={"counter_data": {}}))
        probe.read(f"round {number}: counters", p4r.Entity(counter_entry={}))
    stream.close()


def random_address(generator):
    return 10 << 24 | generator.getrandbits(3) << 8 | generator.getrandbits(8)


def random_prefix(generator):
    return IPv4Network((random_address(generator), generator.randint(21, 27)), strict=False)


def random_config(generator, flows, epoch):
    """A valid configuration, but for a few holes, so that every table misses now and then."""

    def most(items):
        return [item for item in items if generator.random() < 0.93]

    def sometimes(value):
        return value if generator.random() < 0.4 else None

    def target(*verdicts):
        return generator.choice([*GROUPS, *verdicts])

    def hop():
        return model.Hop(generator.choice(PORTS), generator.choice([model.NO_LABEL, *LABELS]))

    def route():
        egress = model.Egress(generator.choice(EGRESSES))
        return generator.choice([egress, target(model.Verdict.PUNT, hop())])

    def group():
        bins = tuple(hop() for _ in range(generator.choice([1, 2, 7, 64])))
        # Pins that outlast the run, so that nothing depends on the clock.
        idle = generator.choice([0, 3600])
        rotates = generator.random() < 0.3
        if generator.random() < 0.3:
            return model.Group((), idle, masks=masks())
        modulo = generator.random() < 0.2
        return model.Group(bins, idle, rotates, dict.fromkeys(bins[:3], 1), modulo=modulo)

    def masks():
        bits = {0: 1} if generator.random() < 0.8 else {}
        bits |= {generator.getrandbits(10) & generator.getrandbits(10) | 1: n for n in range(2, 9)}
        entries = (
            model.MaskEntry(generator.getrandbits(10) & mask, mask, priority, hop())
            for mask, priority in bits.items()
        )
        return model.Masks(generator.choice(["src", "dst"]), 0, tuple(entries))

    def rule(priority):
        match = model.Match(
            dst=random_prefix(generator),
            src=sometimes(random_prefix(generator)) or model.ANYWHERE,
            protocol=sometimes(generator.choice([6, 17])),
            dscp=sometimes(generator.getrandbits(1)),
            src_ports=sometimes((0, generator.getrandbits(16))),
            dst_ports=sometimes((generator.getrandbits(15), 50000)),
        )
        return model.Rule(match, target(model.Verdict.DROP, model.Verdict.PUNT), priority)

    mac = generator.getrandbits(47)
    neighbors = {
        port: model.Neighbor(
            port, mac + port, model.LEARNT_MAC if port == PORTS[-1] else mac - port
        )
        for port in most(PORTS)
        if port not in SUBNET_PORTS
    }
    hosts = ARP_SENDERS[:2] + [IPv4Address(flow.dst) for flow in flows[::2]]
    on_link, routed = SUBNET_PORTS
    return model.SwitchConfig(
        hash_seed=generator.getrandbits(8),
        ports={
            p: model.PortRole.HOST if p < 3 else model.PortRole.CORE
            for p in most([*PORTS, schema.CPU_PORT])
        },
        neighbors=neighbors,
        subnet_ports=dict.fromkeys(SUBNET_PORTS, model.SubnetPort(SUBNET_MAC, (SUBNET,))),
        subnet_hops={
            on_link: model.SubnetHop(on_link),
            routed: model.SubnetHop(routed, generator.choice(ARP_SENDERS[:3])),
        },
        arp_entries={
            (port, address): generator.choice([*HOST_MACS, None])
            for port in SUBNET_PORTS
            for address in most(hosts)
        },
        # Only the run's first packet is a tick. The packet tests cover what follows from more.
        watches=dict.fromkeys(most(neighbors), model.Watch(4, 0, idle_after=3600)),
        echo_interval=3600,
        detours={model.PinnedHop.allowed(target(), hop()): (hop(), hop()) for _ in range(9)},
        arp_answers={(port, IPv4Address(1)): mac for port in most(PORTS)},
        groups={group_id: group() for group_id in most(GROUPS)},
        labels={
            label: target(model.Verdict.POP, model.Verdict.POP, hop()) for label in most(LABELS)
        },
        routes={random_prefix(generator): route() for _ in range(25)},
        egresses={number: target() for number in most(EGRESSES)},
        rules=[rule(priority) for priority in generator.sample(range(1, 99), 20)],
        flows={flow: target(model.Verdict.DROP) for flow in flows[::2]},
        pinnable={model.PinnedHop.allowed(target(), hop()) for _ in range(90)},
        pin_slices={
            (model.PinnedHop(target(), *hop()), generator.randrange(model.PIN_SLICES)): n % 2 == 0
            for n in range(3000)
        },
        # With no rate, only the burst is in time, whatever the clock says.
        link_rates={port: model.TokenBucket(0, 4000) for port in PORTS[:3]},
        notes={(model.NoteKind.PATTERN_RATE, generator.getrandbits(80)): generator.getrandbits(64)},
        epoch=epoch,
        cached_pins=sometimes(20),
        # BMv2's queue depends on its threads, so either all packets are marked or none.
        ecn_threshold=generator.choice([None, 0, 0, 100_000]),
        # Frames are too far apart for this limit to matter.
        icmp=model.IcmpSource(IPv4Address(random_address(generator)), rate=1e6, burst=1000),
        addresses={IPv4Address(flow.dst) for flow in flows[:12]},
        broadcast_addresses={IPv4Address(flows[12].dst)},
        switch_prefixes=(random_prefix(generator),),
        switch_routes={
            random_prefix(generator): generator.choice([*neighbors, None]) for _ in range(12)
        },
        mtus={port: generator.choice([60, 1000]) for port in (*PORTS[::3], on_link)},
        daemon_ports={PORTS[-1]: PORTS[-2]} if generator.random() < 0.3 else {},
    )


def random_flow(generator):
    protocol = generator.choice([6, 6, 6, 17, 17, 17, 1, 1, 89])
    ports = [generator.getrandbits(16) if protocol in (6, 17) else 0 for _ in range(2)]
    addresses = [random_address(generator), random_address(generator)]
    if generator.random() < 0.1:
        addresses[generator.getrandbits(1)] = generator.choice(MARTIANS)
    return model.FiveTuple(*addresses, protocol, *ports)


def random_dst_mac(generator):
    kind = generator.random()
    if kind < 0.02:
        return b"\xff" * 6
    if kind > 0.2:
        return SUBNET_MAC.to_bytes(6)
    return (b"\x01" if kind < 0.04 else b"\x02") + generator.randbytes(5)


def random_frame(generator, flow):
    """A packet of the flow, or now and then ARP. One in five is then damaged."""
    kind = generator.random()
    if kind < 0.08:
        body = struct.pack("!HHHBBH", 0x0806, 1, 0x0800, 6, 4, generator.choice([1, 1, 2]))
        body += generator.randbytes(6) + generator.choice(ARP_SENDERS).packed
        body += generator.randbytes(6) + generator.getrandbits(1).to_bytes(4)
    elif kind < 0.11:
        body = b"\x88\xcc" + generator.randbytes(46)
    elif kind < 0.14:
        body = b"\x88\xb5" + generator.randbytes(generator.choice([2, 46]))
    elif kind < 0.4:
        label = generator.choice(LABELS) << 12 | generator.getrandbits(3) << 9 | 1 << 8
        body = struct.pack("!HI", 0x8847, label | random_ttl(generator))
        body += random_ipv4(generator, flow)
    else:
        body = b"\x08\x00" + random_ipv4(generator, flow)
    src_mac = generator.choice([HOST_MACS[0], generator.getrandbits(48)])
    frame = bytearray(random_dst_mac(generator) + src_mac.to_bytes(6) + body)
    damage = generator.random()
    if damage < 0.07:
        del frame[generator.randrange(1, len(frame)) :]
    elif damage < 0.2:
        frame[generator.randrange(12, min(len(frame), 42))] ^= 1 << generator.getrandbits(3)
    return bytes(frame)


def random_ttl(generator):
    return generator.choice([0, 1, 1, 2, 255, *[64] * 20])


def random_ipv4(generator, flow):
    src, dst, protocol, *ports = flow
    options = generator.randbytes(generator.choice([0, 0, 0, 0, 4, 40]))
    if protocol == 1:
        ports = generator.choice([0, 3, 8, 8, 8, 11, 13]) << 8, generator.getrandbits(16)
    payload = struct.pack("!HH", *ports) + generator.randbytes(
        generator.choice([0, 4, 15, 16, 16, 16, 40, 40, 1400])
    )
    length = 20 + len(options)
    fields = (
        0x40 | length // 4,
        generator.choice([0, 2, 3, 4, 0xB9]),
        length + len(payload),
        generator.getrandbits(16),
        generator.choice([0, 0, 0, 0x4000, 0x4000, 0x2000, 185]),
        random_ttl(generator),
        protocol,
    )
    start = struct.pack("!BBHHHBB", *fields)
    end = struct.pack("!II", src, dst) + options
    return start + checksum(start + end).to_bytes(2) + end + payload
