// ICMP: the switch's own messages, and those that it passes on for other switches.
//
// They travel without a label, by routes of their own, which every switch has to every host and
// every switch. So they need no controller, whatever routes the users' traffic.

control Icmp(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    // For errors and for answers to pings, when the next would be due at the steady rate.
    register<timestamp_t, bit<1>>(2) due_times;

    ipv4_address_t address;  // the source of an error, and then the destination of anything
    timestamp_t due;
    bit<16> length;

    action accept_locally() {
        if (hdr.ipv4.fragment == 0 && hdr.icmp.isValid() && hdr.icmp.type == ICMP_ECHO_REQUEST) {
            meta.errand = ANSWER_PING;
        } else {
            refuse(meta.errand, DropReason.FOR_SWITCH, PROTOCOL_UNREACHABLE);
            if (hdr.l4_ports.isValid()) {
                meta.errand = PORT_UNREACHABLE;
            } else if (hdr.ipv4.fragment != 0 || hdr.icmp.isValid()) {
                meta.errand = DISCARD;
            }
        }
    }

    // One message for each `gap`, and as many ahead of time as fit into `lead`. This is no meter,
    // because the P4 tutorials cannot set one.
    action speak(ipv4_address_t source, duration_t gap, duration_t lead) {
        bit<1> kind = (bit<1>) (meta.errand == ANSWER_PING);
        address = source;
        due_times.read(due, kind);
        if (due - std.ingress_global_timestamp > LONGEST_IDLE) {
            due = std.ingress_global_timestamp;
        }
        if (source == 0 || due - std.ingress_global_timestamp > (timestamp_t) lead) {
            meta.errand = DISCARD;
        } else {
            due_times.write(kind, due + (timestamp_t) gap);
        }
    }

    @id(23)
    table icmp_source {
        actions = { speak; }
        default_action = speak(0, 0, 0);
    }

    action answer_ping() {
        address = hdr.ipv4.src;
        hdr.ipv4.src = hdr.ipv4.dst;
        hdr.ipv4.dst = address;
        hdr.ipv4.ttl = 64;
        meta.ipv4_changed = true;
        hdr.icmp.type = ICMP_ECHO_REPLY;
        // The type falls by 8, so the checksum rises, with its carry brought round.
        hdr.icmp.checksum = hdr.icmp.checksum + 0x0800
                            + (bit<16>) ((bit<1>) (hdr.icmp.checksum >= 0xf800));
    }

    action begin_error() {
        length = (bit<16>) hdr.ipv4.ihl * 4 + UDP_BYTES;
        if (hdr.quote.isValid()) {
            length = QUOTED_BYTES;
        }
        hdr.error_icmp.setValid();
        hdr.error_icmp = { meta.errand[15:8], meta.errand[7:0], 0, 0 };
        if (meta.errand == FRAGMENTATION_NEEDED) {
            hdr.error_icmp.rest = (bit<32>) meta.room;
        }
    }

#define PAD(bytes)                                 \
    if ((QUOTE_BYTES - length) & bytes != 0) {     \
        hdr.zeros_##bytes.setValid();              \
        hdr.zeros_##bytes.zeros = 0;               \
    }

    action append_label() {
        PAD(64) PAD(32) PAD(16) PAD(8) PAD(4) PAD(2) PAD(1)
        length = QUOTE_BYTES + ICMP_EXTENSION_BYTES;
        hdr.error_icmp.rest = (bit<32>) QUOTE_BYTES / 4 << 16;
        hdr.icmp_extension.setValid();
        hdr.icmp_extension = {
            0x2000, 0, 0x0008_01_01,
            hdr.mpls.label ++ hdr.mpls.traffic_class ++ hdr.mpls.bottom_of_stack ++ hdr.mpls.ttl
        };
    }

    // Errors have the precedence of network control, and must not be fragmented.
    action finish_error() {
        hdr.error_ipv4.setValid();
        hdr.error_ipv4 = {
            4, 5, 48, 0, IPV4_BYTES + ICMP_BYTES + length, 0, 1, 0, 64, PROTOCOL_ICMP, 0,
            address, hdr.ipv4.src
        };
        address = hdr.ipv4.src;
        truncate(ETHERNET_BYTES + (bit<32>) hdr.error_ipv4.total_length);
    }

    action relay() {
        address = hdr.ipv4.dst;
        hdr.ipv4.ttl = meta.ttl - 1;
        meta.ipv4_changed = true;
    }

    action send_plain(port_t port, mac_address_t src_mac, mac_address_t dst_mac) {
        std.egress_spec = port;
        hdr.mpls.setInvalid();
        hdr.ethernet = { dst_mac, src_mac, ETHERTYPE_IPV4 };
        if (dst_mac == LEARNT_MAC) {
            neighbor_macs.read(hdr.ethernet.dst, port);
        }
    }

    // A packet that an error was made of has been counted already.
    action no_switch_route() {
        if (!hdr.error_ipv4.isValid()) {
            drops.count(DropReason.NO_ROUTE);
        }
        std.egress_spec = DROP_PORT;
    }

    @id(24)
    table switch_routes {
        key = { address: lpm @name("dst"); }
        actions = { send_plain; no_switch_route; }
        const default_action = no_switch_route();
        size = SWITCH_ROUTES_SIZE;
    }

    apply {
        if (meta.errand == FOR_THIS_SWITCH) {
            accept_locally();
        }
        if (meta.errand == RELAY) {
            relay();
        } else {
            // RFC 1812, 4.3.2.7. An ICMP type that is not known to be a query may be an error.
            // Broadcasts, multicasts and martians have been dropped before.
            if (meta.errand == DISCARD
                    || hdr.ipv4.fragment[12:0] != 0
                    || (hdr.icmp.isValid() && hdr.icmp.type != ICMP_ECHO_REPLY
                        && hdr.icmp.type != ICMP_ECHO_REQUEST
                        && (hdr.icmp.type < ICMP_TIMESTAMP || hdr.icmp.type > ICMP_MASK_REPLY))
                    || (meta.errand == FRAGMENTATION_NEEDED && hdr.ipv4.flags[0:0] == 0)) {
                discard_uncounted(std.egress_spec);
            }
            icmp_source.apply();
            if (meta.errand == DISCARD) {
                discard_uncounted(std.egress_spec);
            } else if (meta.errand == ANSWER_PING) {
                answer_ping();
            } else {
                begin_error();
                if (meta.errand == TIME_EXCEEDED && hdr.mpls.isValid()) {
                    append_label();
                }
                finish_error();
            }
        }
        switch_routes.apply();
    }
}
