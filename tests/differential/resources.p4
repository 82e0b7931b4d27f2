// A program of no use, except that its tables have action profiles, direct meters and idle
// timeouts, and that it makes digests. Frames from port 510 go where their first two bytes say.

#include <core.p4>
#include <v1model.p4>

header direct_t { bit<9> port; bit<7> padding; }
header probe_t { bit<8> kind; bit<8> key; bit<12> flow; bit<4> salt; bit<72> wide; }
header results_t { bit<8> chosen; bit<72> wide; bit<8> colour; bit<8> path; }

struct headers_t { direct_t direct; probe_t probe; results_t results; }
struct metadata_t { bit<8> colour; }
struct seen_t { bit<8> key; bit<9> port; bit<72> wide; }
struct flow_t { bit<12> flow; }

parser Parse(packet_in packet, out headers_t hdr, inout metadata_t meta,
             inout standard_metadata_t std) {
    state start {
        transition select(std.ingress_port) { 510: direct; default: probe; }
    }
    state direct { packet.extract(hdr.direct); transition accept; }
    state probe { packet.extract(hdr.probe); transition accept; }
}

control Verify(inout headers_t hdr, inout metadata_t meta) { apply {} }

control In(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    action_profile(4) shared;
    @max_group_size(12) action_selector(HashAlgorithm.crc16, 32, 4) spread;
    direct_counter(CounterType.packets_and_bytes) hashed_counts;
    direct_counter(CounterType.packets) policed_counts;
    direct_meter<bit<8>>(MeterType.bytes) police;
    meter(4, MeterType.packets) indexed;

    action choose(bit<8> number) { hdr.results.chosen = number; }
    action widen(bit<72> wide, bit<8> number) {
        hdr.results.wide = wide;
        hdr.results.chosen = number;
    }
    action colour(bit<8> number) {
        police.read(meta.colour);
        hdr.results.chosen = number;
    }

    table first {
        key = { hdr.probe.key: exact; }
        actions = { choose; widen; }
        implementation = shared;
        size = 4;
    }
    table second {
        key = { hdr.probe.key: ternary; }
        actions = { choose; widen; }
        implementation = shared;
        support_timeout = true;
    }
    table hashed {
        key = { hdr.probe.key: exact; hdr.probe.flow: selector; hdr.probe.salt: selector; }
        actions = { choose; widen; }
        implementation = spread;
        counters = hashed_counts;
        size = 8;
    }
    table policed {
        key = { hdr.probe.key: lpm; }
        actions = { colour; choose; }
        meters = police;
        counters = policed_counts;
    }
    table aged {
        key = { hdr.probe.key: exact; }
        actions = { choose; }
        support_timeout = true;
    }

    apply {
        if (hdr.direct.isValid()) {
            std.egress_spec = hdr.direct.port;
            return;
        }
        std.egress_spec = 2;
        hdr.results.setValid();
        meta.colour = 7;
        if (hdr.probe.kind == 0) {
            if (first.apply().hit) { hdr.results.path = 1; }
        } else if (hdr.probe.kind == 1) {
            switch (second.apply().action_run) {
                choose: { hdr.results.path = 2; }
                widen: { hdr.results.path = 3; }
            }
        } else if (hdr.probe.kind == 2) {
            hashed.apply();
        } else if (hdr.probe.kind == 3) {
            policed.apply();
        } else if (hdr.probe.kind == 4) {
            indexed.execute_meter((bit<32>) hdr.probe.key, meta.colour);
        } else if (hdr.probe.kind == 5) {
            aged.apply();
        } else {
            digest<flow_t>(1, { hdr.probe.flow });
            if (hdr.probe.kind == 6) {
                digest<seen_t>(1, { hdr.probe.key, std.ingress_port, hdr.probe.wide });
                hdr.probe.key = hdr.probe.key + 1;
            }
            if (hdr.probe.salt == 1) {
                mark_to_drop(std);
            }
        }
        hdr.results.colour = meta.colour;
    }
}

control Out(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    apply {}
}

control Update(inout headers_t hdr, inout metadata_t meta) { apply {} }

control Emit(packet_out packet, in headers_t hdr) {
    apply {
        packet.emit(hdr.results);
        packet.emit(hdr.probe);
    }
}

V1Switch(Parse(), Verify(), In(), Out(), Update(), Emit()) main;
