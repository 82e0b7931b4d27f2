// Egress: counts what each port sends, and how much of that may not fit its queue.

control EgressPipe(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    // BMv2 counts a packet at the length it arrived with, before any push or pop. The exact bytes
    // on a link are in `received` at its far end.
    counter(PORT_COUNT, CounterType.packets_and_bytes) sent;
    counter(PORT_COUNT, CounterType.packets) crowded;
    // The queue is usually outside the switch. A token bucket at the link's rate stands in for it:
    // a queue that is at least as deep loses no more than the bucket counts as excess.
    meter(PORT_COUNT, MeterType.bytes) link_rates;
    counter(PORT_COUNT, CounterType.packets_and_bytes) excess;

    bool is_crowded;
    bit<2> colour;

    // A `depth` of 0 watches nothing.
    action watch_queue(bit<19> depth) {
        sent.count((bit<32>) std.egress_port);
        is_crowded = depth != 0 && std.enq_qdepth >= depth;
        link_rates.execute_meter((bit<32>) std.egress_port, colour);
    }

    @id(13)
    table queue_watch {
        actions = { watch_queue; }
        default_action = watch_queue(0);
    }

    apply {
        queue_watch.apply();
        if (is_crowded) {
            crowded.count((bit<32>) std.egress_port);
        }
        if (colour != METER_GREEN) {
            excess.count((bit<32>) std.egress_port);
        }
    }
}
