// Egress: counts what each port sends, and how much of that found a long queue.

control EgressPipe(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    // BMv2 counts a packet at the length it arrived with, before any push or pop. The exact bytes
    // on a link are in `received` at its far end.
    counter(PORT_COUNT, CounterType.packets_and_bytes) sent;
    counter(PORT_COUNT, CounterType.packets) crowded;

    bool is_crowded;

    // A `depth` of 0 watches nothing.
    action watch_queue(bit<19> depth) {
        sent.count((bit<32>) std.egress_port);
        is_crowded = depth != 0 && std.enq_qdepth >= depth;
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
    }
}
