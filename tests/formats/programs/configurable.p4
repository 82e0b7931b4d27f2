// One of each thing that entries can be written to.
#include <core.p4>
#include <v1model.p4>

enum bit<8> Colour { RED = 1, BLUE = 2 }

@controller_header("packet_in")
header to_cpu_t { bit<9> in_port; bit<7> reason; }
@controller_header("packet_out")
header from_cpu_t { bit<9> out_port; bit<7> unused; }
header frame_t { bit<48> dst; bit<48> src; bit<16> kind; bit<32> address; bit<128> address6; }
struct headers_t { to_cpu_t to_cpu; from_cpu_t from_cpu; frame_t frame; }
struct metadata_t { bit<2> mark; Colour colour; int<8> offset; }
struct learned_t { bit<48> src; bit<9> port; }
struct pair_t { bit<16> kind; bit<9> port; }

parser Parse(packet_in packet, out headers_t hdr, inout metadata_t meta,
             inout standard_metadata_t standard) {
    value_set<bit<16>>(2) kinds;
    value_set<pair_t>(2) pairs;
    state start {
        packet.extract(hdr.frame);
        transition select(hdr.frame.kind) { kinds: known; default: accept; }
    }
    state known {
        hdr.frame.address = 1;
        transition select(hdr.frame.kind, standard.ingress_port) {
            pairs: paired;
            default: accept;
        }
    }
    state paired { hdr.frame.address = 2; transition accept; }
}

control In(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t standard) {
    counter(4, CounterType.packets_and_bytes) seen;
    direct_counter(CounterType.packets_and_bytes) hits;
    meter(3, MeterType.packets) limits;
    direct_meter<bit<2>>(MeterType.bytes) policer;
    direct_meter<bit<2>>(MeterType.packets) fixed_policer;
    action_selector(HashAlgorithm.crc16, 16, 8) spread;
    action_profile(8) plain;

    action drop() { mark_to_drop(standard); }
    action forward(bit<48> mac, bit<9> port) { hdr.frame.dst = mac; standard.egress_spec = port; }
    action send(bit<9> port) { standard.egress_spec = port; }
    action flood(bit<16> group) { standard.mcast_grp = group; }
    action paint(Colour colour, int<8> offset) { meta.colour = colour; meta.offset = offset; }
    action police() { policer.read(meta.mark); }
    action police_fixed() { fixed_policer.read(meta.mark); }
    action learn() { digest<learned_t>(1, {hdr.frame.src, standard.ingress_port}); }

    table routes {
        key = { hdr.frame.address: lpm; }
        actions = { forward; flood; drop; }
        counters = hits;
    }
    table routes6 { key = { hdr.frame.address6: lpm; } actions = { send; } }
    table stations {
        key = { hdr.frame.src: exact; hdr.frame.isValid(): exact; }
        actions = { @tableonly police; @defaultonly learn; }
        meters = policer;
        support_timeout = true;
    }
    table acl {
        key = { hdr.frame.address: ternary; hdr.frame.kind: range; standard.ingress_port: optional; }
        actions = { send; drop; }
    }
    table style { actions = { paint; } }
    table fixed {
        key = { hdr.frame.kind: ternary; }
        actions = { police_fixed; NoAction; }
        const entries = { 0x10 &&& 0xf0: police_fixed(); 0x2 &&& 0xf: police_fixed(); }
        const default_action = NoAction();
        meters = fixed_policer;
    }
    table paths {
        key = { hdr.frame.kind: exact; hdr.frame.src: selector; }
        actions = { send; drop; }
        implementation = spread;
    }
    table hops { key = { hdr.frame.dst: ternary; } actions = { send; } implementation = plain; }

    apply {
        seen.count(0);
        limits.execute_meter(0, meta.mark);
        stations.apply();
        fixed.apply();
        style.apply();
        routes.apply();
        routes6.apply();
        paths.apply();
        hops.apply();
        acl.apply();
    }
}

control Out(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t standard) {
    action drop() { mark_to_drop(standard); }
    table acl { key = { meta.colour: exact; meta.offset: exact; } actions = { drop; } }
    apply { acl.apply(); }
}

control NoChecksum(inout headers_t hdr, inout metadata_t meta) { apply {} }
control Deparse(packet_out packet, in headers_t hdr) { apply { packet.emit(hdr.frame); } }

V1Switch(Parse(), NoChecksum(), In(), Out(), NoChecksum(), Deparse()) main;
