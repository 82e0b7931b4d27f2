// Parser and deparser. A packet that fails here reaches admission with `parser_error` set.
//
// A select writes no field, so it is the cheapest test that BMv2 has. Ordinary TCP and UDP meet
// nothing else here. Admission compares the IPv4 length with the frame's.

// How much of a packet an ICMP error quotes: the smaller of its length and QUOTE_BYTES.
#define QUOTED_BYTES ((bit<32>) (QUOTE_BYTES - (QUOTE_BYTES |-| hdr.ipv4.total_length)))
#define IPV4_HEADER_BYTES ((bit<32>) hdr.ipv4.ihl * 4)

#define EXPIRED_TTL    0 &&& 0xfe  // 0 or 1
#define FIRST_FRAGMENT 0 &&& 0x1fff
#define NEGATIVE       0x80000000 &&& 0x80000000

#define BROADCAST_MAC 0xffffffffffff
#define GROUP_MAC     0x010000000000 &&& 0x010000000000

#define THIS_NETWORK      0x00000000 &&& 0xff000000  // 0.0.0.0/8
#define LOOPBACK          0x7f000000 &&& 0xff000000  // 127.0.0.0/8
#define LINK_LOCAL        0xa9fe0000 &&& 0xffff0000  // 169.254.0.0/16, from RFC 3927
#define CLASS_D           0xe0000000 &&& 0xf0000000  // 224.0.0.0/4
#define CLASS_D_OR_E      0xe0000000 &&& 0xe0000000  // 224.0.0.0/3
#define LIMITED_BROADCAST 0xffffffff

parser PacketParser(packet_in packet, out headers_t hdr, inout metadata_t meta,
                    inout standard_metadata_t std) {
    state start {
        transition select(std.ingress_port) {
            CPU_PORT: parse_packet_out;
            default: parse_ethernet;
        }
    }

    state parse_packet_out {
        packet.extract(hdr.packet_out);
        transition select(hdr.packet_out.egress_port) {
            CPU_PORT: parse_ethernet;
            default: accept;
        }
    }

    state parse_ethernet {
        packet.extract(hdr.ethernet);
        transition select(hdr.ethernet.ethertype) {
            ETHERTYPE_IPV4: parse_unlabelled;
            ETHERTYPE_MPLS: parse_labelled;
            ETHERTYPE_ARP: parse_arp;
            ETHERTYPE_ECHO: parse_echo;
            default: accept;
        }
    }

    state parse_echo {
        packet.extract(hdr.echo);
        transition accept;
    }

    state parse_arp {
        packet.extract(hdr.arp);
        transition accept;
    }

    state parse_unlabelled {
        packet.extract(hdr.ipv4);
        transition select(hdr.ipv4.ttl) {
            EXPIRED_TTL: mark_expired;
            default: check_addresses;
        }
    }

    // Splitway pushes one label, and only onto IPv4.
    state parse_labelled {
        packet.extract(hdr.mpls);
        transition select(hdr.mpls.bottom_of_stack) {
            1: parse_under_label;
            default: malformed;
        }
    }

    state parse_under_label {
        packet.extract(hdr.ipv4);
        transition select(hdr.mpls.ttl) {
            EXPIRED_TTL: mark_expired;
            default: check_addresses;
        }
    }

    state mark_expired {
        meta.exception = TIME_EXCEEDED;
        transition check_addresses;
    }

    // Marks a packet for martians.p4.
    state check_addresses {
        transition select(hdr.ipv4.dst, hdr.ipv4.src, hdr.ethernet.dst) {
            (LIMITED_BROADCAST, _, _): mark_broadcast;
            (CLASS_D, _, _): mark_multicast;
            (_, _, BROADCAST_MAC): mark_broadcast;
            (_, _, GROUP_MAC): mark_multicast;
            (_, THIS_NETWORK, _): mark_martian;
            (_, LOOPBACK, _): mark_martian;
            (_, LINK_LOCAL, _): mark_martian;
            (_, CLASS_D_OR_E, _): mark_martian;
            (THIS_NETWORK, _, _): mark_martian;
            (LOOPBACK, _, _): mark_martian;
            (CLASS_D_OR_E, _, _): mark_martian;
            (LINK_LOCAL, _, _): mark_link_local;
            default: find_ordinary;
        }
    }

    state mark_broadcast {
        meta.exception = DROP_BROADCAST;
        transition check_ipv4;
    }

    state mark_multicast {
        meta.exception = DROP_MULTICAST;
        transition check_ipv4;
    }

    state mark_martian {
        meta.exception = DROP_MARTIAN;
        transition check_ipv4;
    }

    state mark_link_local {
        meta.exception = DROP_LINK_LOCAL;
        transition check_ipv4;
    }

    state find_ordinary {
        transition select(hdr.ipv4.version, hdr.ipv4.ihl, hdr.ipv4.fragment, hdr.ipv4.protocol,
                          hdr.ipv4.total_length, meta.exception) {
            (_, _, _, PROTOCOL_TCP, 0 .. IPV4_BYTES + TCP_BYTES - 1, _): check_ipv4;
            (4, 5, 0, PROTOCOL_TCP, _, NO_EXCEPTION): parse_ports;
            (_, _, _, PROTOCOL_UDP, 0 .. IPV4_BYTES + UDP_BYTES - 1, _): check_ipv4;
            (4, 5, 0, PROTOCOL_UDP, _, NO_EXCEPTION): parse_ports;
            default: check_ipv4;
        }
    }

    state parse_ports {
        packet.extract(hdr.l4_ports);
        transition accept;
    }

    // All the other packets go on from here.
    state check_ipv4 {
        hdr.scratch.setValid();
        hdr.scratch.bytes = (bit<32>) hdr.ipv4.total_length - IPV4_HEADER_BYTES;
        hdr.scratch.varbit_length = (IPV4_HEADER_BYTES - IPV4_BYTES) * 8;
        transition select(hdr.ipv4.version, hdr.ipv4.ihl) {
            (4, 5): check_payload;
            (4, 6 .. 15): parse_options;
            default: malformed;
        }
    }

    state parse_options {
        packet.extract(hdr.ipv4_options, hdr.scratch.varbit_length);
        transition check_payload;
    }

    state check_payload {
        hdr.scratch.varbit_length = (QUOTED_BYTES - IPV4_HEADER_BYTES) * 8;
        transition select(hdr.ipv4.fragment, hdr.ipv4.protocol, hdr.scratch.bytes) {
            (0, PROTOCOL_TCP, NEGATIVE): too_short;
            (0, PROTOCOL_TCP, 0 .. TCP_BYTES - 1): too_short;
            (0, PROTOCOL_TCP, _): check_quoting;
            (0, PROTOCOL_UDP, NEGATIVE): too_short;
            (0, PROTOCOL_UDP, 0 .. UDP_BYTES - 1): too_short;
            (0, PROTOCOL_UDP, _): check_quoting;
            (_, _, NEGATIVE): malformed;
            (FIRST_FRAGMENT, PROTOCOL_ICMP, 0 .. ICMP_BYTES - 1): too_short;
#ifdef WITH_ICMP
            (FIRST_FRAGMENT, PROTOCOL_ICMP, _): parse_icmp;
            default: parse_quote;
#else
            default: accept;
#endif
        }
    }

    state check_quoting {
        transition select(meta.exception) {
#ifdef WITH_ICMP
            TIME_EXCEEDED: parse_quoted_ports;
#endif
            default: parse_ports;
        }
    }

#ifdef WITH_ICMP
    state parse_quoted_ports {
        packet.extract(hdr.l4_ports);
        transition after_transport;
    }

    state parse_icmp {
        packet.extract(hdr.icmp);
        transition after_transport;
    }

    state after_transport {
        hdr.scratch.varbit_length = hdr.scratch.varbit_length - ICMP_BYTES * 8;
        transition parse_quote;
    }

    state parse_quote {
        packet.extract(hdr.quote, hdr.scratch.varbit_length);
        transition accept;
    }
#endif

    state too_short {
        verify(false, error.PacketTooShort);
        transition accept;
    }

    state malformed {
        verify(false, error.Malformed);
        transition accept;
    }
}

control PacketDeparser(packet_out packet, in headers_t hdr) {
    apply {
        packet.emit(hdr.packet_in);
        packet.emit(hdr.ethernet);
        packet.emit(hdr.echo);
        packet.emit(hdr.arp);
        packet.emit(hdr.mpls);
#ifdef WITH_ICMP
        packet.emit(hdr.icmp_error);
#endif
        packet.emit(hdr.ipv4);
        packet.emit(hdr.ipv4_options);
        packet.emit(hdr.l4_ports);
#ifdef WITH_ICMP
        packet.emit(hdr.icmp);
        packet.emit(hdr.quote);
        packet.emit(hdr.icmp_trailer);
#endif
    }
}
