// A program of no use, except that it needs what the embedded switch supports and Splitway's own
// pipeline does not. Frames from port 510 go where their first two bytes say, as in Splitway.

#include <core.p4>
#include <v1model.p4>

header direct_t { bit<9> port; bit<7> padding; }
header first_t { bit<4> kind; bit<12> odd; bit<8> a; bit<8> b; int<8> c; int<8> d; bit<16> sum; }
header extra_t { bit<8> length; bit<24> value; }
header tail_t { bit<8> marker; varbit<32> rest; }
header results_t {
    bit<16> crc16; bit<32> identity; bit<8> saturated; int<8> signed_saturated; int<16> widened;
    bit<8> shifted; bit<8> inverted; bit<8> from_tables; bit<8> colour; bit<16> total;
    bit<16> egress_length; bit<8> failed; bit<8> peeked;
}

struct headers_t { direct_t direct; first_t first; extra_t extra; extra_t copy; tail_t tail;
                   results_t results; }
struct metadata_t { bit<8> peeked; }

parser Parse(packet_in packet, out headers_t hdr, inout metadata_t meta,
             inout standard_metadata_t std) {
    state start {
        transition select(std.ingress_port) { 510: direct; default: first; }
    }
    state direct { packet.extract(hdr.direct); transition accept; }
    state first {
        packet.extract(hdr.first);
        transition select(hdr.first.kind) { 0 &&& 3: extra; 1: skip; 2: peek; 3 .. 13: accept; }
    }
    state extra {
        packet.extract(hdr.extra);
        packet.extract(hdr.tail, (bit<32>) hdr.extra.length * 4);
        transition accept;
    }
    state skip { packet.advance((bit<32>) hdr.first.a * 8); transition accept; }
    state peek {
        meta.peeked = (bit<8>) packet.lookahead<bit<5>>();
        transition select(packet.lookahead<bit<8>>()) { 1: extra; default: accept; }
    }
}

control Verify(inout headers_t hdr, inout metadata_t meta) { apply {} }

control In(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    register<bit<16>>(8) totals;
    counter(4, CounterType.packets) kinds;
    meter(4, MeterType.bytes) budget;
    direct_counter(CounterType.bytes) ranked_bytes;

    action send(bit<3> port) { std.egress_spec = (bit<9>) port; }
    action discard() { mark_to_drop(std); }
    action note(bit<8> value) {
        if (hdr.first.a > hdr.first.b) {
            hdr.results.from_tables = hdr.results.from_tables + value;
        } else {
            hdr.results.from_tables = hdr.results.from_tables ^ value;
        }
    }

    table by_prefix {
        key = { hdr.extra.isValid(): exact; hdr.first.b: lpm; }
        actions = { send; @tableonly discard; }
        default_action = send(1);
        size = 6;
    }
    table ranked {
        key = { hdr.first.a: optional; hdr.first.b: ternary; hdr.first.kind: range; }
        actions = { note; @defaultonly NoAction; }
        counters = ranked_bytes;
    }
    table fixed {
        key = { hdr.first.a: ternary; }
        actions = { note; }
        const entries = { 1 &&& 1: note(16); 2 &&& 2: note(32); }
    }

    apply {
        if (hdr.direct.isValid()) {
            std.egress_spec = hdr.direct.port;
            return;
        }
        if (!hdr.first.isValid()) {
            discard();
            return;
        }
        hdr.results.setValid();
        hash(hdr.results.crc16, HashAlgorithm.crc16, 16w7, { hdr.first.odd, hdr.first.a, 4w9 },
             (bit<16>) hdr.first.b + 1);
        hash(hdr.results.identity, HashAlgorithm.identity, 32w0, { hdr.first.kind, hdr.first.a },
             32w1000);
        hdr.results.saturated = (hdr.first.a |-| hdr.first.b) |+| (bit<8>) hdr.first.d;
        hdr.results.signed_saturated = hdr.first.c |+| hdr.first.d;
        hdr.results.widened = hdr.first.c < hdr.first.d ? (int<16>) hdr.first.c * 300
                                                        : -((int<16>) hdr.first.d >> 2);
        hdr.results.shifted = hdr.first.odd[9:2] << hdr.first.a[2:0];
        hdr.results.inverted = ~hdr.first.a - hdr.first.b;
        hdr.results.failed = (std.parser_error == error.PacketTooShort ? 8w1 : 0)
                           | (std.parser_error == error.HeaderTooShort ? 8w2 : 0)
                           | (std.parser_error == error.NoMatch ? 8w4 : 0)
                           | (std.parser_error == error.NoError ? 8w8 : 0);
        hdr.results.peeked = meta.peeked;
        hdr.results.from_tables = 0;

        totals.read(hdr.results.total, (bit<32>) hdr.first.a & 7);
        totals.write((bit<32>) hdr.first.a & 7, hdr.results.total + (bit<16>) hdr.first.odd);
        kinds.count((bit<32>) hdr.first.kind >> 2);
        budget.execute_meter((bit<32>) hdr.first.a & 3, hdr.results.colour);

        by_prefix.apply();
        if (!ranked.apply().hit) {
            fixed.apply();
        }
        if (hdr.extra.isValid() && hdr.first.b == 0) {
            hdr.extra.setInvalid();
        }
    }
}

control Out(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    apply {
        if (hdr.results.isValid()) {
            hdr.results.egress_length = (bit<16>) std.packet_length;
            hdr.copy = hdr.extra;
            if (hdr.first.odd == 0) {
                mark_to_drop(std);
            }
        }
    }
}

control Update(inout headers_t hdr, inout metadata_t meta) {
    apply {
        update_checksum_with_payload(hdr.first.isValid(), { hdr.first.a, hdr.extra.value },
                                     hdr.first.sum, HashAlgorithm.csum16);
    }
}

control Emit(packet_out packet, in headers_t hdr) {
    apply {
        packet.emit(hdr.results);
        packet.emit(hdr.first);
        packet.emit(hdr.extra);
        packet.emit(hdr.copy);
        packet.emit(hdr.tail);
    }
}

V1Switch(Parse(), Verify(), In(), Out(), Update(), Emit()) main;
