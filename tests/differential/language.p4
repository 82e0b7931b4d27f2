// A program for unions and their stacks, value sets, masked keys, varbit fields, loops, the rarer
// hashes, priorities and messages. The first header says what to do, in ingress and again in
// egress. Frames from port 510 go where they say.

#include <core.p4>
#include <v1model.p4>

header direct_t { bit<9> port; bit<7> padding; }
header orders_t {
    bit<4> step_in; bit<4> step_out;
    bit<3> priority; bit<1> has_options; bit<2> shape; bit<2> copies;
    bit<8> value;
}
header short_t { bit<6> value; bit<2> next; }
header long_t { bit<14> value; bit<2> next; }
header_union either_t { short_t narrow; long_t wide; }
header option_t { bit<8> kind; varbit<24> data; bit<16> trailer; }
header report_t {
    bit<8> flags; bit<8> exact_note; bit<8> ternary_note; bit<8> prefix_note; bit<8> constant_note;
    bit<16> sum; bit<16> xor16; bit<16> crc16; bit<32> crc32; bit<8> priority; bit<8> length;
}

struct headers_t {
    direct_t direct; orders_t orders; report_t report; short_t hop;
    either_t one; either_t other; either_t[3] path; either_t[3] spare; short_t[2] marks;
    option_t first; option_t second;
}
struct metadata_t {}

parser Parse(packet_in packet, out headers_t hdr, inout metadata_t meta,
             inout standard_metadata_t std) {
    value_set<bit<8>>(4) refused;

    state start {
        transition select(std.ingress_port) { 510: direct; default: orders; }
    }
    state direct { packet.extract(hdr.direct); transition accept; }
    state orders {
        packet.extract(hdr.orders);
        transition select(hdr.orders.value) { refused: accept; default: maybe_options; }
    }
    state maybe_options {
        transition select(hdr.orders.has_options) { 1: options; default: shape; }
    }
    state options { // BMv2 dies if it copies an empty varbit field
        packet.extract(hdr.first, (bit<32>) hdr.orders.value[1:0] * 8 + 8);
        packet.extract(hdr.second, (bit<32>) hdr.orders.value[3:2] * 8 + 8);
        transition shape;
    }
    state shape {
        transition select(hdr.orders.shape) { 0: narrow; 1: wide; 2: both; default: narrow_hop; }
    }
    state narrow { packet.extract(hdr.one.narrow); transition wide_hop; }
    state wide { packet.extract(hdr.one.wide); transition narrow_hop; }
    state both { packet.extract(hdr.one.wide); transition narrow; }
    state narrow_hop {
        packet.extract(hdr.path.next.narrow);
        transition next_hop;
    }
    state wide_hop {
        packet.extract(hdr.path.next.wide);
        transition next_hop;
    }
    state next_hop {
        packet.extract(hdr.hop);
        transition select(hdr.hop.next) { 1: narrow_hop; 2: wide_hop; default: accept; }
    }
}

control Verify(inout headers_t hdr, inout metadata_t meta) { apply {} }

control Step(inout headers_t hdr, in bit<4> step) {
    apply {
        switch (step) {
            1: { hdr.one.narrow.setValid(); hdr.one.narrow = { 7, 1 }; }
            2: { hdr.one.wide.setValid(); hdr.one.wide = { 999, 2 }; }
            3: { hdr.one.wide.setInvalid(); }
            4: { hdr.other = hdr.one; }
            5: { hdr.one = hdr.path[1]; }
            6: { hdr.path.push_front(1); }
            7: { hdr.path.pop_front(2); }
            8: { hdr.spare = hdr.path; }
            9: { hdr.one.narrow = hdr.path[0].narrow; }
            10: {
                hdr.marks[hdr.orders.value[0:0]].setValid();
                hdr.marks[hdr.orders.value[0:0]].value = 9;
            }
            11: {
                if (hdr.first.isValid() && hdr.second.isValid()) {
                    varbit<24> kept = hdr.first.data;
                    hdr.first.data = hdr.second.data;
                    hdr.second.data = kept;
                }
            }
        }
    }
}

control In(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    action note_exact(bit<8> value) { hdr.report.exact_note = value; }
    action note_ternary(bit<8> value) { hdr.report.ternary_note = value; }
    action note_prefix(bit<8> value) { hdr.report.prefix_note = value; }
    action note_constant(bit<8> value) { hdr.report.constant_note = value; }
    action add_up() {
        for (bit<8> i = 0; i < hdr.orders.value; i = i + 1) {
            if (i == 3) { continue; }
            if (i == 200) { break; }
            hdr.report.sum = hdr.report.sum + (bit<16>) i;
        }
    }

    table by_exact {
        key = { hdr.orders.value & 0x35: exact @name("value"); hdr.orders.has_options: exact; }
        actions = { note_exact; }
    }
    table by_ternary {
        key = { hdr.orders.value & 0x3c: ternary @name("value"); }
        actions = { note_ternary; }
    }
    table by_prefix {
        key = { hdr.orders.value & 0xb7: lpm @name("value"); }
        actions = { note_prefix; }
    }
    table never_applied {
        key = { hdr.orders.value: exact; }
        actions = { NoAction; }
    }
    table by_constant {
        key = { hdr.orders.value & 0x03: exact @name("value"); }
        actions = { note_constant; }
        const entries = { 0x01: note_constant(1); 0xf2: note_constant(2); }
    }

    apply {
        if (hdr.direct.isValid()) {
            std.egress_spec = hdr.direct.port;
            return;
        }
        if (!hdr.orders.isValid()) {
            mark_to_drop(std);
            return;
        }
        assume(std.ingress_port != 9);
        hdr.report.setValid();
        by_exact.apply();
        by_ternary.apply();
        by_prefix.apply();
        by_constant.apply();
        bit<8> limit = 2;
        add_up();
        if (limit > 5) { never_applied.apply(); } // p4c takes it out of the JSON, but not of P4Info
        hash(hdr.report.xor16, HashAlgorithm.xor16, 16w0,
             { hdr.orders.value, hdr.orders.step_in, hdr.report.sum, hdr.orders.priority, 7w5 }, 32w65536);
        if (hdr.first.isValid()) {
            hash(hdr.report.crc16, HashAlgorithm.crc16_custom, 16w0,
                 { hdr.orders.value, hdr.first.data }, 32w65536);
        }
        hash(hdr.report.crc32, HashAlgorithm.crc32_custom, 32w0,
             { hdr.orders.value, hdr.report.sum }, 64w0x100000000);
        Step.apply(hdr, hdr.orders.step_in);
        std.egress_spec = 1;
        std.priority = hdr.orders.priority;
        if (hdr.orders.copies == 1) { std.mcast_grp = 1; }
        if (hdr.orders.copies == 2) { clone(CloneType.I2E, 1); }
        log_msg("value {} is {} when signed", { hdr.orders.value, (int<8>) hdr.orders.value });
    }
}

control Out(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    apply {
        if (!hdr.report.isValid()) { return; }
        assert(std.ingress_port != 8);
        Step.apply(hdr, hdr.orders.step_out);
        if (hdr.one.isValid()) { hdr.report.flags[0:0] = 1; }
        if (hdr.other.isValid()) { hdr.report.flags[1:1] = 1; }
        if (hdr.one == hdr.other) { hdr.report.flags[2:2] = 1; }
        if (hdr.marks[1].isValid()) { hdr.report.flags[3:3] = 1; }
        if (hdr.first.isValid() && hdr.second.isValid() && hdr.first.data == hdr.second.data) {
            hdr.report.flags[4:4] = 1;
        }
        hdr.report.priority = (bit<8>) std.priority;
        hdr.report.length = (bit<8>) std.packet_length;
        log_msg("leaving");
    }
}

control Update(inout headers_t hdr, inout metadata_t meta) { apply {} }

control Emit(packet_out packet, in headers_t hdr) {
    apply {
        packet.emit(hdr.orders);
        packet.emit(hdr.report);
        packet.emit(hdr.first);
        packet.emit(hdr.second);
        packet.emit(hdr.one);
        packet.emit(hdr.other);
        packet.emit(hdr.path);
        packet.emit(hdr.spare);
        packet.emit(hdr.marks);
    }
}

V1Switch(Parse(), Verify(), In(), Out(), Update(), Emit()) main;
