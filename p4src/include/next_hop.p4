// Next hop: sets the port, rewrites the MAC addresses, and pushes, swaps or pops the label.
// Ingress ends here, unless the packet cannot be sent and gets an exception code.
//
// The TTL follows the uniform model of RFC 3443: it moves into the label at the push and back at
// the pop, so a packet loses one for each switch that it crosses.

control NextHop(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    // A rule may send traffic back to its host, since that is a choice of egress. A route may not.
    action to_neighbor(port_t port, mac_address_t src_mac, mac_address_t dst_mac, bit<16> mtu) {
        // A label takes its bytes from the MTU.
        meta.ip_mtu = mtu - (bit<16>) ((bit<1>) (meta.label != NO_LABEL)) * (bit<16>) MPLS_BYTES;
        if (hdr.ipv4.total_length > meta.ip_mtu) {
            drop_with_icmp(meta.exception, DropReason.TOO_BIG, FRAGMENTATION_NEEDED);
        } else if (port == std.ingress_port && meta.is_from_host && meta.wants_route) {
            drop_with_icmp(meta.exception, DropReason.TO_SENDER, HOST_UNREACHABLE);
        } else {
            std.egress_spec = port;
            hdr.ethernet.src = src_mac;
            hdr.ethernet.dst = dst_mac;
            if (dst_mac == LEARNT_MAC) {
                neighbor_macs.read(hdr.ethernet.dst, port);
            }
        }
    }

    @id(7)
    table next_hops {
        key = { meta.next_hop: exact @name("next_hop"); }
        actions = { to_neighbor; @defaultonly drop(std.egress_spec); }
        const default_action = drop(std.egress_spec, DropReason.NO_NEXT_HOP);
        size = NEXT_HOPS_SIZE;
    }

    action leave_unlabelled() {
        hdr.mpls.setInvalid();
        hdr.ethernet.ethertype = ETHERTYPE_IPV4;
        hdr.ipv4.ttl = meta.ttl - 1;
        meta.ipv4_changed = true;
    }

    action swap_label() {
        hdr.mpls.label = meta.label;
        hdr.mpls.ttl = meta.ttl - 1;
    }

    action push_label() {
        hdr.ethernet.ethertype = ETHERTYPE_MPLS;
        hdr.ipv4.ttl = meta.ttl - 1;
        meta.ipv4_changed = true;
        hdr.mpls.setValid();
        hdr.mpls.label = meta.label;
        hdr.mpls.traffic_class = hdr.ipv4.dscp[5:3];
        hdr.mpls.bottom_of_stack = 1;
        hdr.mpls.ttl = hdr.ipv4.ttl;
    }

    apply {
        next_hops.apply();
        if (meta.exception == NO_EXCEPTION) {
            if (meta.label == NO_LABEL) {
                leave_unlabelled();
            } else if (hdr.mpls.isValid()) {
                swap_label();
            } else {
                push_label();
            }
            exit;
        }
    }
}
