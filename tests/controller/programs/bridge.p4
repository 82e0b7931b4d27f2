// A learning bridge, with one of each thing that a controller can use.
#include <core.p4>
#include <v1model.p4>

const bit<9> CPU_PORT = 255;

@controller_header("packet_in")
header packet_in_t { bit<16> port; }
@controller_header("packet_out")
header packet_out_t { bit<16> port; }
header ethernet_t { bit<48> dst; bit<48> src; bit<16> kind; }
struct headers_t { packet_out_t from_cpu; packet_in_t to_cpu; ethernet_t ethernet; }
struct metadata_t { bit<2> color; }
struct learn_t { bit<48> mac; bit<9> port; }

parser Parse(packet_in packet, out headers_t hdr, inout metadata_t meta,
             inout standard_metadata_t std) {
    state start { transition select(std.ingress_port) { CPU_PORT: from_cpu; default: ethernet; } }
    state from_cpu { packet.extract(hdr.from_cpu); transition ethernet; }
    state ethernet { packet.extract(hdr.ethernet); transition accept; }
}

control Bridge(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    counter(8, CounterType.packets_and_bytes) received;
    meter(8, MeterType.packets) policer;
    direct_counter(CounterType.packets_and_bytes) hits;
    direct_meter<bit<2>>(MeterType.packets) limits;
    action drop() { mark_to_drop(std); }
    action forward(bit<9> port) { std.egress_spec = port; }
    action flood() { std.mcast_grp = 1; }
    action mirror() { clone(CloneType.I2E, 5); mark_to_drop(std); }
    action learn() { digest<learn_t>(1, { hdr.ethernet.src, std.ingress_port }); }
    action limit() { limits.read(meta.color); }
    table sources {
        key = { hdr.ethernet.src: exact; }
        actions = { NoAction; learn; }
        default_action = learn;
        support_timeout = true;
    }
    table destinations {
        key = { hdr.ethernet.dst: exact; }
        actions = { forward; flood; mirror; drop; }
        default_action = drop;
        counters = hits;
        size = 16;
    }
    table kinds {
        key = { hdr.ethernet.kind: ternary; }
        actions = { limit; }
        meters = limits;
    }
    table trunks {
        key = { hdr.ethernet.dst: exact; hdr.ethernet.src: selector; }
        actions = { forward; }
        @name("trunk_ports") implementation = action_selector(HashAlgorithm.crc16, 16, 8);
    }
    apply {
        if (hdr.from_cpu.isValid()) {
            std.egress_spec = (bit<9>)hdr.from_cpu.port;
            hdr.from_cpu.setInvalid();
            return;
        }
        received.count((bit<32>)std.ingress_port);
        policer.execute_meter((bit<32>)std.ingress_port, meta.color);
        kinds.apply();
        sources.apply();
        if (meta.color != 0) {
            drop();
        } else if (!trunks.apply().hit) {
            destinations.apply();
        }
    }
}

control Outlet(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    apply {
        if (std.egress_port == CPU_PORT) {
            hdr.to_cpu = { (bit<16>)std.ingress_port };
        } else if (std.mcast_grp != 0 && std.egress_port == std.ingress_port) {
            mark_to_drop(std);
        }
    }
}

control Nothing(inout headers_t hdr, inout metadata_t meta) { apply {} }
control Deparse(packet_out packet, in headers_t hdr) { apply { packet.emit(hdr); } }

V1Switch(Parse(), Nothing(), Bridge(), Outlet(), Nothing(), Deparse()) main;
