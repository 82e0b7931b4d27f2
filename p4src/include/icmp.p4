// ICMP: the switch's own messages, and those that it passes on for other switches.
//
// Every packet here has an exception code. It leaves as an ICMP error, as an echo reply or relayed,
// or else is dropped.
//
// `switch_routes` leads to the switches' addresses. It has no other switch's hosts: a message for
// one leaves by the port at which its cause came in, and the neighbour routes it like any packet.

const bit<6> DSCP_NETWORK_CONTROL = 48;
const bit<16> DONT_FRAGMENT = 0x4000;
const bit<16> EXTENSION_VERSION = 0x2000;
const bit<32> LABEL_OBJECT = 0x0008_01_01;  // eight bytes long, of a label stack's class and type

#define ADDRESS hdr.scratch.address  // the source of an error, and then the destination of anything
#define DUE     hdr.scratch.time
#define LENGTH  hdr.scratch.bytes    // of what follows an error's ICMP header

control Icmp(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    // The rate limiter's state, for errors and for echo replies: when the next is due at its rate.
    register<timestamp_t, bit<1>>(2) due_times;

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

    action choose_limiter() {
        hdr.scratch.flag = (bit<1>) (meta.exception == ANSWER_PING);
    }

    // Allows a message from `source`, unless that is 0 or the rate limit forbids it. The limiter is
    // the generic cell rate algorithm: one message for each `interval`, at most `tolerance` early.
    // It is not a meter, because the P4 tutorials cannot set one.
    action send_icmp(ipv4_address_t source, duration_t interval, duration_t tolerance) {
        ADDRESS = source;
        due_times.read(DUE, hdr.scratch.flag);
        if (DUE - std.ingress_global_timestamp > LONGEST_IDLE) {
            DUE = std.ingress_global_timestamp;
        }
        if (source == 0 || DUE - std.ingress_global_timestamp > (timestamp_t) tolerance) {
            meta.exception = DISCARD;
        } else {
            DUE = DUE + (timestamp_t) interval;
            due_times.write(hdr.scratch.flag, DUE);
        }
    }

    @id(23)
    table icmp_source {
        actions = { send_icmp; }
        default_action = send_icmp(0, 0, 0);
    }

    action answer_ping() {
        ADDRESS = hdr.ipv4.src;
        hdr.ipv4.src = hdr.ipv4.dst;
        hdr.ipv4.dst = ADDRESS;
        hdr.ipv4.ttl = 64;
        hdr.icmp.type = ICMP_ECHO_REPLY;
        // The type falls by 8, so the checksum rises, with its carry brought round.
        hdr.icmp.checksum = hdr.icmp.checksum + 0x0800 + ONE_IF(hdr.icmp.checksum >= 0xf800, 16);
    }

    // An error quotes as much as was parsed: at least the IPv4 header and eight bytes.
    action begin_error() {
        hdr.icmp_error.setValid();
        hdr.icmp_error.type_and_code = meta.exception;
        hdr.icmp_error.rest = 0;
        if (meta.exception == FRAGMENTATION_NEEDED) {
            hdr.icmp_error.rest = hdr.scratch.bytes;  // from next_hop.p4
        }
        LENGTH = IPV4_HEADER_BYTES + UDP_BYTES;
        if (hdr.quote.isValid()) {
            LENGTH = QUOTED_BYTES;
        }
    }

#define LABEL_ENTRY \
    (hdr.mpls.label ++ hdr.mpls.traffic_class ++ hdr.mpls.bottom_of_stack ++ hdr.mpls.ttl)
#define SUM hdr.scratch.number
// The longer the quote, the fewer zeros. p4c shifts by at most 255 bits, so it takes four steps.
#define STEP ((bit<8>) (LENGTH - IPV4_BYTES) * 2)

    // RFC 4950: pads the quote to 128 bytes, and appends the label that the packet came with.
    action append_label() {
        SUM = (bit<32>) LABEL_ENTRY[31:16] + (bit<32>) LABEL_ENTRY[15:0]
              + (bit<32>) (EXTENSION_VERSION + LABEL_OBJECT[31:16] + LABEL_OBJECT[15:0]);
        // The second sum brings round any carry of the first.
        SUM = (SUM & 0xffff) + (SUM >> 16);
        SUM = (SUM & 0xffff) + (SUM >> 16);
        hdr.icmp_trailer.setValid();
        hdr.icmp_trailer.bytes =
            (icmp_trailer_bits_t) (EXTENSION_VERSION ++ ~SUM[15:0] ++ LABEL_OBJECT ++ LABEL_ENTRY)
            << STEP << STEP << STEP << STEP;
        LENGTH = QUOTE_BYTES + ICMP_EXTENSION_BYTES;
        hdr.icmp_error.rest = QUOTE_BYTES / 4 << 16;
    }

    action finish_error() {
        hdr.icmp_error.version_to_ecn = 4w4 ++ 4w5 ++ DSCP_NETWORK_CONTROL ++ 2w0;
        hdr.icmp_error.total_length = (bit<16>) LENGTH + IPV4_BYTES + ICMP_BYTES;
        hdr.icmp_error.identification_to_protocol = 16w0 ++ DONT_FRAGMENT ++ 8w64 ++ PROTOCOL_ICMP;
        hdr.icmp_error.src = ADDRESS;
        hdr.icmp_error.dst = hdr.ipv4.src;
        ADDRESS = hdr.ipv4.src;
        LENGTH = LENGTH + ETHERNET_BYTES + IPV4_BYTES + ICMP_BYTES;
        truncate(LENGTH);
    }

    action relay() {
        ADDRESS = hdr.ipv4.dst;
        if (hdr.mpls.isValid()) {
            hdr.ipv4.ttl = hdr.mpls.ttl;
        }
        hdr.ipv4.ttl = hdr.ipv4.ttl - 1;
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
        if (!hdr.icmp_error.isValid()) {
            drops.count(DropReason.NO_ROUTE);
        }
        std.egress_spec = DROP_PORT;
    }

    // A packet that the controller has handed back has no port to return by.
    action send_back() {
        if (meta.exception == RELAY || std.ingress_port == CPU_PORT) {
            no_switch_route();
        } else {
            SWAP_MACS(hdr.ethernet);
            hdr.ethernet.ethertype = ETHERTYPE_IPV4;
            hdr.mpls.setInvalid();
            std.egress_spec = std.ingress_port;
        }
    }

    @id(24)
    table switch_routes {
        key = { ADDRESS: lpm @name("dst"); }
        actions = { send_unlabelled; no_switch_route; send_back; }
        const default_action = send_back();
        size = SWITCH_ROUTES_SIZE;
    }

    apply {
        hdr.scratch.setValid();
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
            choose_limiter();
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
