// A program for header stacks, and for every way in which v1model copies a packet or sends it round
// again. The bits of the first header say what to do. Frames from port 510 go where they say.

#include <core.p4>
#include <v1model.p4>

header direct_t { bit<9> port; bit<7> padding; }
header orders_t {
    bit<1> clone_in; bit<1> clone_out; bit<1> resubmit; bit<1> recirculate; bit<1> cut_in;
    bit<1> cut_out; bit<1> drop_in; bit<1> drop_out;
    bit<2> group; bit<2> session; bit<1> keeps; bit<3> stack_action;
    bit<8> value;
}
header tag_t { bit<6> value; bit<2> more; }
header report_t {
    bit<8> instance; bit<16> rid; bit<8> kept; bit<8> forgotten; bit<16> length; bit<8> failed;
    bit<16> ingress_port; bit<8> ingress_instance;
}

struct headers_t { direct_t direct; orders_t orders; tag_t[4] tags; report_t report; }
struct metadata_t {
    @field_list(1) bit<8> kept;
    @field_list(2) bit<8> ingress_instance;
    bit<8> forgotten;
}

const bit<32> NORMAL = 0;
const bit<32> EGRESS_CLONE = 2;

parser Parse(packet_in packet, out headers_t hdr, inout metadata_t meta,
             inout standard_metadata_t std) {
    state start {
        transition select(std.ingress_port) { 510: direct; default: orders; }
    }
    state direct { packet.extract(hdr.direct); transition accept; }
    state orders { packet.extract(hdr.orders); transition tag; }
    state tag {
        packet.extract(hdr.tags.next);
        transition select(hdr.tags.last.more) { 0: accept; default: tag; }
    }
}

control Verify(inout headers_t hdr, inout metadata_t meta) { apply {} }

control In(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    counter(8, CounterType.packets_and_bytes) passes;

    apply {
        if (hdr.direct.isValid()) {
            std.egress_spec = hdr.direct.port;
            return;
        }
        passes.count(std.instance_type);
        meta.ingress_instance = (bit<8>) std.instance_type;
        meta.kept = meta.kept + hdr.orders.value;
        meta.forgotten = meta.forgotten + 1;
        switch (hdr.orders.stack_action) {
            1: { hdr.tags.pop_front(1); }
            2: { hdr.tags.pop_front(3); }
            3: { hdr.tags.push_front(1); hdr.tags[0].setValid(); hdr.tags[0] = { 9, 1 }; }
            4: { hdr.tags[1].setInvalid(); }
            5: { hdr.tags[hdr.orders.value[1:0]].value = hdr.tags[0].value + 1; }
        }
        std.egress_spec = 1;
        std.mcast_grp = (bit<16>) hdr.orders.group;
        if (hdr.orders.drop_in == 1) { mark_to_drop(std); }
        if (hdr.orders.cut_in == 1) { truncate(9); }
        if (hdr.orders.clone_in == 1) {
            if (hdr.orders.keeps == 1) {
                clone_preserving_field_list(CloneType.I2E, (bit<32>) hdr.orders.session + 1, 1);
            } else {
                clone(CloneType.I2E, (bit<32>) hdr.orders.session + 1);
            }
        }
        if (hdr.orders.resubmit == 1 && std.instance_type == NORMAL) {
            resubmit_preserving_field_list(1);
        }
    }
}

control Out(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    counter(8, CounterType.packets_and_bytes) passes;

    apply {
        if (!hdr.orders.isValid()) { return; }
        passes.count(std.instance_type);
        hdr.report.setValid();
        hdr.report = { (bit<8>) std.instance_type, std.egress_rid, meta.kept, meta.forgotten,
                       (bit<16>) std.packet_length,
                       std.parser_error == error.StackOutOfBounds ? 8w1 : 0,
                       (bit<16>) std.ingress_port, meta.ingress_instance };
        if (hdr.orders.cut_out == 1) { truncate((bit<32>) hdr.orders.value[3:0] + 4); }
        if (hdr.orders.clone_out == 1 && std.instance_type != EGRESS_CLONE) {
            clone_preserving_field_list(CloneType.E2E, (bit<32>) hdr.orders.session + 1, 2);
        }
        if (hdr.orders.drop_out == 1 && std.instance_type != EGRESS_CLONE) {
            mark_to_drop(std);
        } else if (hdr.orders.recirculate == 1 && std.instance_type == NORMAL) {
            hdr.orders.recirculate = 0;
            hdr.report.setInvalid();
            recirculate_preserving_field_list(1);
        }
    }
}

control Update(inout headers_t hdr, inout metadata_t meta) { apply {} }

control Emit(packet_out packet, in headers_t hdr) {
    apply {
        packet.emit(hdr.orders);
        packet.emit(hdr.report);
        packet.emit(hdr.tags);
    }
}

V1Switch(Parse(), Verify(), In(), Out(), Update(), Emit()) main;
