// An IPv4 router whose entries can also make it copy, punt, grow, cut, mark or circle a packet.

#include <core.p4>
#include <v1model.p4>

const bit<16> IPV4 = 0x0800;
const bit<16> SHIM = 0x88b5;
const bit<16> STUCK_LENGTH = 128;  // the parser never leaves a packet of this length
const bit<9> CPU_PORT = 255;

header ethernet_t { bit<48> dst; bit<48> src; bit<16> ethertype; }
header shim_t { bit<64> filler; }
header ipv4_t {
    bit<8> version_ihl; bit<6> dscp; bit<2> ecn; bit<16> length; bit<32> fragment;
    bit<8> ttl; bit<8> protocol; bit<16> checksum; bit<32> src; bit<32> dst;
}
@controller_header("packet_out") header packet_out_t { bit<16> port; }

struct headers_t { packet_out_t packet_out; ethernet_t ethernet; shim_t shim; ipv4_t ipv4; }
struct metadata_t {
    @field_list(1) bit<16> rounds;
    @field_list(1) bit<1> clones_again;
    bit<16> rounds_wanted;
    bit<19> marking_depth;
}

parser Parse(packet_in packet, out headers_t hdr, inout metadata_t meta,
             inout standard_metadata_t std) {
    state start {
        transition select(std.ingress_port) { CPU_PORT: from_cpu; default: ethernet; }
    }
    state from_cpu { packet.extract(hdr.packet_out); transition ethernet; }
    state ethernet {
        packet.extract(hdr.ethernet);
        transition select(hdr.ethernet.ethertype) { IPV4: ipv4; SHIM: shim; default: accept; }
    }
    state shim { packet.extract(hdr.shim); transition ipv4; }
    state ipv4 { packet.extract(hdr.ipv4); transition check; }
    state check { transition select(hdr.ipv4.length) { STUCK_LENGTH: check; default: accept; } }
}

control In(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    action drop() { mark_to_drop(std); }
    action send(bit<9> port) { std.egress_spec = port; }
    action age(bit<9> port) { send(port); hdr.ipv4.ttl = hdr.ipv4.ttl - 1; }
    action deliver(bit<9> port, bit<48> mac) { send(port); hdr.ethernet.dst = mac; }
    action flood(bit<16> group, bit<48> mac) { std.mcast_grp = group; hdr.ethernet.dst = mac; }

    action mirror(bit<32> session) { clone(CloneType.I2E, session); }
    action push() { hdr.shim = { 0 }; hdr.ethernet.ethertype = SHIM; }
    action pop() { hdr.shim.setInvalid(); hdr.ethernet.ethertype = IPV4; }
    action cut(bit<32> length) { truncate(length); }
    action mark(bit<19> depth) { meta.marking_depth = depth; }
    action prefer(bit<3> priority) { std.priority = priority; }
    action circle(bit<16> rounds) { meta.rounds_wanted = rounds; }
    action again() { resubmit_preserving_field_list(1); }
    action breed() { meta.clones_again = 1; }

    table routes {
        key = { hdr.ipv4.dst: lpm; }
        actions = { drop; send; age; deliver; flood; NoAction; }
        default_action = drop();
    }
    table extras {
        key = { hdr.ipv4.dst: lpm; }
        actions = { mirror; push; pop; cut; mark; prefer; circle; again; breed; NoAction; }
    }

    apply {
        if (hdr.packet_out.isValid()) {
            send((bit<9>) hdr.packet_out.port);
            hdr.packet_out.setInvalid();
        } else if (hdr.ipv4.isValid() && hdr.ipv4.ttl > 1) {
            routes.apply();
            extras.apply();
        } else {
            mark_to_drop(std);
        }
    }
}

control Out(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    apply {
        if (meta.marking_depth != 0 && std.enq_qdepth >= meta.marking_depth && hdr.ipv4.ecn != 0) {
            hdr.ipv4.ecn = 3;
        }
        if (meta.rounds < meta.rounds_wanted) {
            meta.rounds = meta.rounds + 1;
            recirculate_preserving_field_list(1);
        }
        if (meta.clones_again == 1) { clone_preserving_field_list(CloneType.E2E, 1, 1); }
        if (std.mcast_grp != 0 && std.egress_port == std.ingress_port) { mark_to_drop(std); }
    }
}

control Verify(inout headers_t hdr, inout metadata_t meta) { apply {} }

control Update(inout headers_t hdr, inout metadata_t meta) {
    apply {
        update_checksum(
            hdr.ipv4.isValid(),
            { hdr.ipv4.version_ihl, hdr.ipv4.dscp, hdr.ipv4.ecn, hdr.ipv4.length, hdr.ipv4.fragment,
              hdr.ipv4.ttl, hdr.ipv4.protocol, hdr.ipv4.src, hdr.ipv4.dst },
            hdr.ipv4.checksum, HashAlgorithm.csum16);
    }
}

control Emit(packet_out packet, in headers_t hdr) { apply { packet.emit(hdr); } }

V1Switch(Parse(), Verify(), In(), Out(), Update(), Emit()) main;
