// Reports what a packet has met in its queue. Its first header says where it goes, and what egress
// does with it. After a change: p4c-bm2-ss queues.p4 -o queues.json

#include <core.p4>
#include <v1model.p4>

header orders_t { bit<8> port; bit<8> action_; }
header report_t {
    bit<8> enq_qdepth; bit<8> deq_qdepth; bit<32> deq_timedelta; bit<32> enq_timestamp;
    bit<32> ingress_time; bit<32> egress_time; bit<8> from_ingress; bit<8> seen;
}

struct headers_t { orders_t orders; report_t report; }
struct metadata_t { bit<8> from_ingress; }

const bit<8> DROP = 1;
const bit<8> TRUNCATE = 2;

parser Parse(packet_in packet, out headers_t hdr, inout metadata_t meta,
             inout standard_metadata_t std) {
    state start { packet.extract(hdr.orders); packet.extract(hdr.report); transition accept; }
}

control In(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    apply {
        std.egress_spec = (bit<9>) hdr.orders.port;
        meta.from_ingress = hdr.report.from_ingress + 100;
    }
}

control Out(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    register<bit<8>>(1) packets_seen;

    apply {
        bit<8> seen;
        packets_seen.read(seen, 0);
        packets_seen.write(0, seen + 1);
        hdr.report = { (bit<8>) std.enq_qdepth, (bit<8>) std.deq_qdepth, std.deq_timedelta,
                       std.enq_timestamp, (bit<32>) std.ingress_global_timestamp,
                       (bit<32>) std.egress_global_timestamp, meta.from_ingress, seen };
        if (hdr.orders.action_ == DROP) { mark_to_drop(std); }
        if (hdr.orders.action_ == TRUNCATE) { truncate(500); }
    }
}

control Nothing(inout headers_t hdr, inout metadata_t meta) { apply {} }

control Emit(packet_out packet, in headers_t hdr) { apply { packet.emit(hdr); } }

V1Switch(Parse(), Nothing(), In(), Out(), Nothing(), Emit()) main;
