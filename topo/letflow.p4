/* LetFlow (Vanini et al., NSDI 2017): each flowlet takes a random one of the shortest paths.
 *
 * A flowlet is a burst of one flow's packets, and a pause ends it. A congested path makes its flows
 * pause more often, so they leave it sooner, and the load evens out with no measurement at all.
 * letflow.py fills the tables.
 */
#include <core.p4>
#include <v1model.p4>

const bit<16> ETHERTYPE_IPV4 = 0x0800;
const bit<8> PROTOCOL_TCP = 6;
const bit<8> PROTOCOL_UDP = 17;
const bit<32> FLOWLET_CELLS = 16384;

typedef bit<48> mac_t;
typedef bit<48> microseconds_t;
typedef bit<16> group_t;   // the next hops toward one host
typedef bit<16> choice_t;  // one of them, from 0

header ethernet_t {
    mac_t dst;
    mac_t src;
    bit<16> ether_type;
}

header ipv4_t {
    bit<4> version;
    bit<4> ihl;
    bit<8> tos;
    bit<16> total_length;
    bit<16> identification;
    bit<3> flags;
    bit<13> fragment_offset;
    bit<8> ttl;
    bit<8> protocol;
    bit<16> checksum;
    bit<32> src;
    bit<32> dst;
}

struct headers_t {
    ethernet_t ethernet;
    ipv4_t ipv4;
}

struct metadata_t {
    bit<32> l4_ports;
    group_t group;
    choice_t choices;
    choice_t choice;
    microseconds_t gap;
}

parser Parse(packet_in packet, out headers_t hdr, inout metadata_t meta,
             inout standard_metadata_t std) {
    state start {
        packet.extract(hdr.ethernet);
        transition select(hdr.ethernet.ether_type) {
            ETHERTYPE_IPV4: ipv4;
            default: accept;
        }
    }
    state ipv4 {
        packet.extract(hdr.ipv4);
        transition select(hdr.ipv4.fragment_offset, hdr.ipv4.protocol) {
            (0, PROTOCOL_TCP): l4_ports;
            (0, PROTOCOL_UDP): l4_ports;
            default: accept;
        }
    }
    state l4_ports {
        meta.l4_ports = packet.lookahead<bit<32>>();
        transition accept;
    }
}

control NoVerify(inout headers_t hdr, inout metadata_t meta) {
    apply {}
}

control LetFlow(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    // By a hash of the flow. Flows that share a cell share their flowlets, which does no harm.
    register<microseconds_t>(FLOWLET_CELLS) last_seen;
    register<choice_t>(FLOWLET_CELLS) last_choice;

    action drop() {
        mark_to_drop(std);
    }

    action spread(group_t group, choice_t choices, microseconds_t gap) {
        meta.group = group;
        meta.choices = choices;
        meta.gap = gap;
    }

    action forward(bit<9> port, mac_t dst) {
        std.egress_spec = port;
        hdr.ethernet.src = hdr.ethernet.dst;
        hdr.ethernet.dst = dst;
        hdr.ipv4.ttl = hdr.ipv4.ttl - 1;
    }

    table routes {
        key = { hdr.ipv4.dst: lpm; }
        actions = { spread; drop; }
        default_action = drop;
        size = 16384;
    }

    table next_hops {
        key = { meta.group: exact; meta.choice: exact; }
        actions = { forward; drop; }
        default_action = drop;
        size = 16384;
    }

    apply {
        if (!hdr.ipv4.isValid() || hdr.ipv4.ihl != 5 || hdr.ipv4.ttl <= 1) {
            drop();
            return;
        }
        switch (routes.apply().action_run) {
            drop: { return; }
        }
        if (meta.choices > 1) {
            bit<32> cell;
            microseconds_t seen;
            hash(cell, HashAlgorithm.crc32, 32w0,
                 { hdr.ipv4.src, hdr.ipv4.dst, hdr.ipv4.protocol, meta.l4_ports }, FLOWLET_CELLS);
            last_seen.read(seen, cell);
            last_choice.read(meta.choice, cell);
            // A choice may also be out of date, if a link has failed since it was made.
            if (std.ingress_global_timestamp - seen > meta.gap || meta.choice >= meta.choices) {
                random(meta.choice, 0, meta.choices - 1);
                last_choice.write(cell, meta.choice);
            }
            last_seen.write(cell, std.ingress_global_timestamp);
        }
        next_hops.apply();
    }
}

control NoEgress(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    apply {}
}

control UpdateChecksum(inout headers_t hdr, inout metadata_t meta) {
    apply {
        update_checksum(
            hdr.ipv4.isValid(),
            { hdr.ipv4.version, hdr.ipv4.ihl, hdr.ipv4.tos, hdr.ipv4.total_length,
              hdr.ipv4.identification, hdr.ipv4.flags, hdr.ipv4.fragment_offset, hdr.ipv4.ttl,
              hdr.ipv4.protocol, hdr.ipv4.src, hdr.ipv4.dst },
            hdr.ipv4.checksum, HashAlgorithm.csum16);
    }
}

control Deparse(packet_out packet, in headers_t hdr) {
    apply {
        packet.emit(hdr);
    }
}

V1Switch(Parse(), NoVerify(), LetFlow(), NoEgress(), UpdateChecksum(), Deparse()) main;
