// Egress: counts what each port sends, and how much of that its link may have no room for. It also
// marks congestion, as ecn.p4 describes. Echoes are counted neither here nor where they arrive.

// In an ICMP error, `hdr.ipv4` is only the quoted header.
#ifdef WITH_ICMP
#define LEAVES_AS_IPV4 (hdr.ipv4.isValid() && !hdr.icmp_error.isValid())
#else
#define LEAVES_AS_IPV4 hdr.ipv4.isValid()
#endif

// A swap lowers the label's TTL alone, so the two are equal only at the switch that has pushed it.
#define LABEL_IS_NEW (hdr.mpls.ttl == hdr.ipv4.ttl)

#define COLOR meta.selector  // what the port's meter has said

control EgressPipe(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    // BMv2 counts a packet at the length it arrived with, before any push or pop. The exact bytes
    // on a link are in `received` at its far end.
    counter<port_t>(PORT_COUNT, CounterType.packets_and_bytes) sent;
    // The queue is usually outside the switch. A token bucket at the link's rate stands in for it:
    // a queue that is at least as deep loses no more than the bucket counts as excess.
    meter<port_t>(PORT_COUNT, MeterType.bytes) link_rates;
    counter<port_t>(PORT_COUNT, CounterType.packets_and_bytes) excess;
    // Packets that got their mark here. One that came with a mark is not counted again.
    counter<port_t>(PORT_COUNT, CounterType.packets) ecn_marked;
#ifdef WITH_PROTECTION
    LinkWatch() link_watch;
#endif

    action watch_queue() {
        sent.count(std.egress_port);
#ifdef WITH_PROTECTION
        if (!hdr.packet_out.isValid()) {
            last_sent.write(std.egress_port, std.egress_global_timestamp);
        }
#endif
        link_rates.execute_meter(std.egress_port, COLOR);
    }

    action mark_congestion() {
        if (!hdr.mpls.isValid()) {
            hdr.ipv4.ecn = CONGESTION_EXPERIENCED;
            ecn_marked.count(std.egress_port);
        } else if (!LABEL_HAS_MARK) {
            hdr.mpls.traffic_class = hdr.mpls.traffic_class | LABEL_MARK;
            ecn_marked.count(std.egress_port);
        }
    }

    // Also marks an ECN-capable packet that found `threshold` others in the queue, or more. It is
    // an action apart from `watch_queue`, so that a network which does not mark pays nothing here.
    action watch_and_mark(bit<19> threshold) {
        watch_queue();
        if (LEAVES_AS_IPV4 && std.egress_port != CPU_PORT) {
            if (hdr.mpls.isValid() && LABEL_IS_NEW) {
                hdr.mpls.traffic_class = (hdr.mpls.traffic_class & ~LABEL_MARK)
                                         | ONE_IF(hdr.ipv4.ecn == CONGESTION_EXPERIENCED, 3);
            }
            if (std.enq_qdepth >= threshold
                    && hdr.ipv4.ecn != NOT_ECT && hdr.ipv4.ecn != CONGESTION_EXPERIENCED) {
                mark_congestion();
            }
        }
    }

    @id(13)
    table queue_watch {
        actions = { watch_queue; watch_and_mark; }
        default_action = watch_queue();
    }

    action report_arp() {
        hdr.packet_in.setValid();
        hdr.packet_in = { (port_t) ARP_COPY_PORT, 0, 0 };
    }

    apply {
#ifdef WITH_PROTECTION
        if (std.instance_type != NORMAL_PACKET || hdr.echo.isValid()) {
            if (std.instance_type != INGRESS_CLONE || std.egress_port != CPU_PORT) {
                link_watch.apply(hdr.packet_in, hdr.ethernet, hdr.echo, hdr.scratch, std);
                exit;
            }
        }
#endif
        queue_watch.apply();
        // Green and NORMAL_PACKET are both 0, so one test lets an ordinary packet past both cases.
        // The only clone here is arp.p4's, and it is green, since the CPU port has no rate.
        if (COLOR != std.instance_type) {
            if (std.instance_type == NORMAL_PACKET) {
                excess.count(std.egress_port);
            } else {
                report_arp();
            }
        }
    }
}
