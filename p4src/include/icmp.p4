// ICMP: the switch's own messages, and those that it passes on for other switches.
//
// Every packet here has an exception code. It leaves as an ICMP error, as an echo reply or relayed,
// or else is dropped.
//
// `switch_routes` leads to the switches' addresses. It has no other switch's hosts: a message for
// one leaves by the port at which its cause came in, and the neighbour routes it like any packet.

control Icmp(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    // The rate limiter's state, for errors and for echo replies: when the next is due at its rate.
    register<timestamp_t, bit<1>>(2) due_times;

    ipv4_address_t address;  // the source of an error, and then the destination of anything
    timestamp_t due;
    bit<16> length;  // of what follows an error's ICMP header

    // The switch answers pings, and has no other service.
    action accept_locally() {
        if (hdr.ipv4.fragment == 0 && hdr.icmp.isValid() && hdr.icmp.type == ICMP_ECHO_REQUEST) {
            meta.exception = ANSWER_PING;
        } else {
            drop_with_icmp(meta.exception, DropReason.FOR_SWITCH, PROTOCOL_UNREACHABLE);
            if (hdr.l4_ports.isValid()) {
                meta.exception = PORT_UNREACHABLE;
            } else if (hdr.ipv4.fragment != 0 || hdr.icmp.isValid()) {
                meta.exception = DISCARD;
            }
        }
    }

    // Allows a message from `source`, unless that is 0 or the rate limit forbids it. The limiter is
    // the generic cell rate algorithm: one message for each `interval`, at most `tolerance` early.
    // It is not a meter, because the P4 tutorials cannot set one.
    action send_icmp(ipv4_address_t source, duration_t interval, duration_t tolerance) {
        bit<1> bucket = (bit<1>) (meta.exception == ANSWER_PING);
        address = source;
        due_times.read(due, bucket);
        if (due - std.ingress_global_timestamp > LONGEST_IDLE) {
            due = std.ingress_global_timestamp;
        }
        if (source == 0 || due - std.ingress_global_timestamp > (timestamp_t) tolerance) {
            meta.exception = DISCARD;
        } else {
            due_times.write(bucket, due + (timestamp_t) interval);
        }
    }

    @id(23)
    table icmp_source {
        actions = { send_icmp; }
        default_action = send_icmp(0, 0, 0);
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

    // An error quotes as much as was parsed: at least the IPv4 header and eight bytes.
    action begin_error() {
        length = (bit<16>) hdr.ipv4.ihl * 4 + UDP_BYTES;
        if (hdr.quote.isValid()) {
            length = QUOTED_BYTES;
        }
        hdr.error_icmp.setValid();
        hdr.error_icmp = {
            type = meta.exception[15:8], code = meta.exception[7:0], checksum = 0, rest = 0
        };
        if (meta.exception == FRAGMENTATION_NEEDED) {
            hdr.error_icmp.rest = (bit<32>) meta.ip_mtu;
        }
    }

#define PAD(bytes)                                 \
    if ((QUOTE_BYTES - length) & bytes != 0) {     \
        hdr.zeros_##bytes.setValid();              \
        hdr.zeros_##bytes.zeros = 0;               \
    }

    // RFC 4950: pads the quote to 128 bytes, and appends the label that the packet came with.
    action append_label() {
        PAD(64) PAD(32) PAD(16) PAD(8) PAD(4) PAD(2) PAD(1)
        length = QUOTE_BYTES + ICMP_EXTENSION_BYTES;
        hdr.error_icmp.rest = (bit<32>) QUOTE_BYTES / 4 << 16;
        hdr.icmp_extension.setValid();
        hdr.icmp_extension = {
            version = 0x2000,
            checksum = 0,
            object = 0x0008_01_01,  // eight bytes long, of the class and type of a label stack
            label_entry = hdr.mpls.label ++ hdr.mpls.traffic_class ++ hdr.mpls.bottom_of_stack
                          ++ hdr.mpls.ttl
        };
    }

    // Errors have the precedence of network control (DSCP 48), and must not be fragmented.
    action finish_error() {
        hdr.error_ipv4.setValid();
        hdr.error_ipv4 = {
            version = 4, ihl = 5, dscp = 48, ecn = 0,
            total_length = IPV4_BYTES + ICMP_BYTES + length,
            identification = 0, flags = 1, fragment = 0,
            ttl = 64, protocol = PROTOCOL_ICMP, checksum = 0,
            src = address, dst = hdr.ipv4.src
        };
        address = hdr.ipv4.src;
        truncate(ETHERNET_BYTES + (bit<32>) hdr.error_ipv4.total_length);
    }

    action relay() {
        address = hdr.ipv4.dst;
        hdr.ipv4.ttl = meta.ttl - 1;
        meta.ipv4_changed = true;
    }

    action send_unlabelled(port_t port, mac_address_t src_mac, mac_address_t dst_mac) {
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

    // A packet that the controller has handed back has no port to return by.
    action send_back() {
        if (meta.exception == RELAY || std.ingress_port == CPU_PORT) {
            no_switch_route();
        } else {
            mac_address_t sender = hdr.ethernet.src;
            hdr.ethernet.src = hdr.ethernet.dst;
            hdr.ethernet.dst = sender;
            hdr.ethernet.ethertype = ETHERTYPE_IPV4;
            hdr.mpls.setInvalid();
            std.egress_spec = std.ingress_port;
        }
    }

    @id(24)
    table switch_routes {
        key = { address: lpm @name("dst"); }
        actions = { send_unlabelled; no_switch_route; @defaultonly send_back; }
        const default_action = send_back();
        size = SWITCH_ROUTES_SIZE;
    }

    apply {
        if (meta.exception == FOR_THIS_SWITCH) {
            accept_locally();
        }
        if (meta.exception == RELAY) {
            relay();
        } else {
            // RFC 1812, 4.3.2.7. An ICMP type that is not known to be a query may be an error.
            // Broadcasts, multicasts and martians have been dropped before. A packet that is too
            // big gets an error only if it has the don't-fragment flag.
            if (meta.exception == DISCARD
                    || hdr.ipv4.fragment[12:0] != 0
                    || (hdr.icmp.isValid() && hdr.icmp.type != ICMP_ECHO_REPLY
                        && hdr.icmp.type != ICMP_ECHO_REQUEST
                        && (hdr.icmp.type < ICMP_TIMESTAMP || hdr.icmp.type > ICMP_MASK_REPLY))
                    || (meta.exception == FRAGMENTATION_NEEDED && hdr.ipv4.flags[0:0] == 0)) {
                discard_uncounted(std.egress_spec);
            }
            icmp_source.apply();
            if (meta.exception == DISCARD) {
                discard_uncounted(std.egress_spec);
            } else if (meta.exception == ANSWER_PING) {
                answer_ping();
            } else {
                begin_error();
                if (meta.exception == TIME_EXCEEDED && hdr.mpls.isValid()) {
                    append_label();
                }
                finish_error();
            }
        }
        switch_routes.apply();
    }
}
