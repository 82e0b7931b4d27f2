// Parser and deparser. A packet that fails here reaches admission with `parser_error` set.

// How much of a packet an ICMP error quotes: the smaller of its length and QUOTE_BYTES.
#define QUOTED_BYTES (QUOTE_BYTES - (QUOTE_BYTES |-| hdr.ipv4.total_length))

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
    bit<32> link_header_bytes;
    bit<16> unparsed;  // the bytes of the quote that no other header holds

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
        meta.ttl = hdr.ipv4.ttl;
        link_header_bytes = ETHERNET_BYTES;
        transition check_ipv4;
    }

    // Splitway pushes one label, and only onto IPv4.
    state parse_labelled {
        packet.extract(hdr.mpls);
        verify(hdr.mpls.bottom_of_stack == 1, error.Malformed);
        packet.extract(hdr.ipv4);
        meta.ttl = hdr.mpls.ttl;
        meta.arriving_label = hdr.mpls.label;
        link_header_bytes = ETHERNET_BYTES + MPLS_BYTES;
        transition check_ipv4;
    }

    state check_ipv4 {
        verify(link_header_bytes + (bit<32>) hdr.ipv4.total_length <= std.packet_length,
               error.PacketTooShort);
        transition select(hdr.ipv4.version, hdr.ipv4.ihl) {
            (4, 5): check_addresses;
            default: parse_options;
        }
    }

    state parse_options {
        verify(hdr.ipv4.version == 4 && hdr.ipv4.ihl > 5, error.Malformed);
        packet.extract(hdr.ipv4_options, ((bit<32>) hdr.ipv4.ihl - 5) * 32);
        transition check_addresses;
    }

    // Marks a packet for martians.p4. A select writes no field, so the others pay next to nothing.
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
            default: parse_payload;
        }
    }

    state mark_broadcast {
        meta.exception = DROP_BROADCAST;
        transition parse_payload;
    }

    state mark_multicast {
        meta.exception = DROP_MULTICAST;
        transition parse_payload;
    }

    state mark_martian {
        meta.exception = DROP_MARTIAN;
        transition parse_payload;
    }

    state mark_link_local {
        meta.exception = DROP_LINK_LOCAL;
        transition parse_payload;
    }

    // Only the first fragment has ports. It ignores them, so that all fragments take one path.
    state parse_payload {
        transition select(hdr.ipv4.fragment, hdr.ipv4.protocol) {
            (0, PROTOCOL_TCP): parse_tcp;
            (0, PROTOCOL_UDP): parse_udp;
            (0 &&& 0x1fff, PROTOCOL_ICMP): parse_icmp;
            default: parse_opaque;
        }
    }

    state parse_tcp {
        verify(hdr.ipv4.total_length >= (bit<16>) hdr.ipv4.ihl * 4 + TCP_BYTES,
               error.PacketTooShort);
        transition parse_ports;
    }

    state parse_udp {
        verify(hdr.ipv4.total_length >= (bit<16>) hdr.ipv4.ihl * 4 + UDP_BYTES,
               error.PacketTooShort);
        transition parse_ports;
    }

    state parse_ports {
        packet.extract(hdr.l4_ports);
        meta.src_port = hdr.l4_ports.src;
        meta.dst_port = hdr.l4_ports.dst;
        transition select(meta.ttl) {
            0 &&& 0xfe: after_transport;  // it is 0 or 1, so an ICMP error will quote the packet
            default: accept;
        }
    }

    state parse_icmp {
        verify(hdr.ipv4.total_length >= (bit<16>) hdr.ipv4.ihl * 4, error.Malformed);
        verify(hdr.ipv4.total_length >= (bit<16>) hdr.ipv4.ihl * 4 + ICMP_BYTES,
               error.PacketTooShort);
        packet.extract(hdr.icmp);
        transition after_transport;
    }

    state after_transport {
        unparsed = QUOTED_BYTES - (bit<16>) hdr.ipv4.ihl * 4 - ICMP_BYTES;
        transition parse_quote;
    }

    state parse_opaque {
        verify(hdr.ipv4.total_length >= (bit<16>) hdr.ipv4.ihl * 4, error.Malformed);
        unparsed = QUOTED_BYTES - (bit<16>) hdr.ipv4.ihl * 4;
        transition parse_quote;
    }

    state parse_quote {
        packet.extract(hdr.quote, (bit<32>) unparsed * 8);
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
        packet.emit(hdr.error_ipv4);
        packet.emit(hdr.error_icmp);
        packet.emit(hdr.ipv4);
        packet.emit(hdr.ipv4_options);
        packet.emit(hdr.l4_ports);
        packet.emit(hdr.icmp);
        packet.emit(hdr.quote);
        packet.emit(hdr.zeros_64);
        packet.emit(hdr.zeros_32);
        packet.emit(hdr.zeros_16);
        packet.emit(hdr.zeros_8);
        packet.emit(hdr.zeros_4);
        packet.emit(hdr.zeros_2);
        packet.emit(hdr.zeros_1);
        packet.emit(hdr.icmp_extension);
    }
}
