// Egress: counts what each port sends, and how much of that may not fit its queue.
// Echoes are counted neither here nor where they arrive.

control EgressPipe(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    // BMv2 counts a packet at the length it arrived with, before any push or pop. The exact bytes
    // on a link are in `received` at its far end.
    counter<port_t>(PORT_COUNT, CounterType.packets_and_bytes) sent;
    // Packets that found the queue at least as deep as `queue_watch` says.
    counter<port_t>(PORT_COUNT, CounterType.packets) crowded;
    // The queue is usually outside the switch. A token bucket at the link's rate stands in for it:
    // a queue that is at least as deep loses no more than the bucket counts as excess.
    meter<port_t>(PORT_COUNT, MeterType.bytes) link_rates;
    counter<port_t>(PORT_COUNT, CounterType.packets_and_bytes) excess;
#ifdef WITH_PROTECTION
    LinkWatch() link_watch;
#endif

    // A `depth` of 0 watches nothing.
    action watch_queue(bit<19> depth) {
        sent.count(std.egress_port);
#ifdef WITH_PROTECTION
        if (!hdr.packet_out.isValid()) {
            last_sent.write(std.egress_port, std.egress_global_timestamp);
        }
#endif
        if (depth != 0 && std.enq_qdepth >= depth) {
            crowded.count(std.egress_port);
        }
        link_rates.execute_meter(std.egress_port, meta.reading);
    }

    @id(13)
    table queue_watch {
        actions = { watch_queue; }
        default_action = watch_queue(0);
    }

    apply {
#ifdef WITH_PROTECTION
        if (std.instance_type != NORMAL_PACKET || hdr.echo.isValid()) {
            link_watch.apply(hdr.packet_in, hdr.ethernet, hdr.echo, hdr.scratch, std);
            exit;
        }
#endif
        queue_watch.apply();
        if (meta.reading != METER_GREEN) {
            excess.count(std.egress_port);
        }
    }
}
