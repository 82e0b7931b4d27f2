// A router with every way to lose a packet. Tests find a line by the word at its end.

#include <core.p4>
#include <v1model.p4>

header ethernet_t { bit<48> dst; bit<48> src; bit<16> ether_type; }
header ipv4_t {
    bit<4> version; bit<4> ihl; bit<6> dscp; bit<2> ecn; bit<16> length; bit<32> fragment;
    bit<8> ttl; bit<8> protocol; bit<16> checksum; bit<32> src; bit<32> dst;
}
header note_t { bit<8> value; }
@controller_header("packet_in") header packet_in_t { bit<16> port; }
@controller_header("packet_out") header packet_out_t { bit<16> port; }
struct headers_t {
    packet_in_t packet_in; packet_out_t packet_out; ethernet_t ethernet; note_t note; ipv4_t ipv4;
}
struct metadata_t { bit<8> drop_late; }

#define IPV4_FIELDS { hdr.ipv4.version, hdr.ipv4.ihl, hdr.ipv4.dscp, hdr.ipv4.ecn, \
    hdr.ipv4.length, hdr.ipv4.fragment, hdr.ipv4.ttl, hdr.ipv4.protocol, hdr.ipv4.src, hdr.ipv4.dst }
const bit<9> CPU_PORT = 255;

parser Parse(packet_in packet, out headers_t hdr, inout metadata_t meta,
             inout standard_metadata_t std) {
    state start {
        transition select(std.ingress_port) { CPU_PORT: from_controller; default: ethernet; }
    }
    state from_controller { packet.extract(hdr.packet_out); transition ethernet; }
    state ethernet {
        packet.extract(hdr.ethernet);
        transition select(hdr.ethernet.ether_type) { 0x0800: ipv4; default: accept; }
    }
    state ipv4 { packet.extract(hdr.ipv4); transition accept; }
}

control Verify(inout headers_t hdr, inout metadata_t meta) {
    apply {
        verify_checksum(hdr.ipv4.isValid(), IPV4_FIELDS, hdr.ipv4.checksum, HashAlgorithm.csum16);
    }
}

control In(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    register<bit<8>>(16) seen;

    action drop() { mark_to_drop(std); }  // DROP
    action forward(bit<9> port, bit<48> mac) {
        std.egress_spec = port;  // FORWARD
        hdr.ethernet.dst = mac;
        hdr.ipv4.ttl = hdr.ipv4.ttl - 1;
    }
    action flood(bit<16> group) { std.mcast_grp = group; }  // FLOOD
    action punt() { std.egress_spec = CPU_PORT; hdr.packet_in = { (bit<16>) std.ingress_port }; }
    action forget() {}
    action deny() { mark_to_drop(std); }  // DENY
    action mirror(bit<32> session) { clone(CloneType.I2E, session); }
    action drop_late() { meta.drop_late = 1; }
    action again() { resubmit_preserving_field_list(0); }
    action rewrite(bit<32> address) { hdr.ipv4.src = address; }
    action write_note() { hdr.note.value = 1; }
    action add_note() { hdr.note = { 1 }; }
    action remember() {
        bit<32> cell;
        bit<8> count;
        hash(cell, HashAlgorithm.identity, 32w0, { hdr.ipv4.protocol }, 32w16);
        seen.read(count, cell);  // READ
        seen.write(cell, count + 1);
        log_msg("seen {} times", { count });
    }

    table rules {  // RULES
        key = { hdr.ipv4.dscp: ternary; hdr.ipv4.ttl: range; }
        actions = { deny; mirror; drop_late; again; rewrite; write_note; add_note; remember; }
    }
    table routes {  // ROUTES
        key = { hdr.ipv4.dst: lpm; }
        actions = { forward; flood; punt; drop; forget; NoAction; }
    }

    apply {
        if (hdr.packet_out.isValid()) {
            std.egress_spec = (bit<9>) hdr.packet_out.port;
        } else if (hdr.ethernet.ether_type == 0x0806) {
            flood(1);  // ARP
        } else if (hdr.ethernet.ether_type != 0x1234) {
            rules.apply();
            routes.apply();
            if (hdr.ipv4.isValid() && hdr.ipv4.ttl == 0) {  // EXPIRED
                mark_to_drop(std);  // TTL
            }
        }
    }
}

control Out(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    apply {
        if (meta.drop_late == 1 || (std.egress_rid != 0 && std.egress_port == std.ingress_port)) {
            mark_to_drop(std);  // LATE
        }
    }
}

control Update(inout headers_t hdr, inout metadata_t meta) {
    apply {
        update_checksum(hdr.ipv4.isValid(), IPV4_FIELDS, hdr.ipv4.checksum, HashAlgorithm.csum16);
    }
}

control Emit(packet_out packet, in headers_t hdr) {
    apply {
        packet.emit(hdr.packet_in);
        packet.emit(hdr.ethernet);
        packet.emit(hdr.ipv4);
    }
}

V1Switch(Parse(), Verify(), In(), Out(), Update(), Emit()) main;
