// Next hop: sets the port, rewrites the MAC addresses, and pushes, swaps or pops the label.
// Ingress ends here, unless the packet cannot be sent and gets an exception code.
//
// The TTL follows the uniform model of RFC 3443: it moves into the label at the push and back at
// the pop, so a packet loses one for each switch that it crosses.

// A label takes its bytes from the MTU.
#define IS_TOO_BIG               \
    (hdr.ipv4.total_length > mtu \
     || (meta.label != NO_LABEL && hdr.ipv4.total_length > mtu - MPLS_BYTES))

control NextHop(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    Neighbors() neighbors;
    LabelMarks() marks;

    // Leaves the size that would have fitted, for the ICMP error.
    action refuse_size(in bit<16> mtu) {
        hdr.scratch.setValid();
        hdr.scratch.bytes = (bit<32>) (mtu - ONE_IF(meta.label != NO_LABEL, 16) * MPLS_BYTES);
        drop_with_icmp(meta.exception, DropReason.TOO_BIG, FRAGMENTATION_NEEDED);
    }

    action to_neighbor(port_t port, mac_address_t src_mac, mac_address_t dst_mac, bit<16> mtu) {
        if (IS_TOO_BIG || (port == std.ingress_port && meta.is_from_host)) {
            if (IS_TOO_BIG) {
                refuse_size(mtu);
            } else {
                drop_with_icmp(meta.exception, DropReason.TO_SENDER, HOST_UNREACHABLE);
            }
        } else {
            offered.count(port);
            std.egress_spec = port;
            hdr.ethernet.src = src_mac;
            hdr.ethernet.dst = dst_mac;
        }
    }

    // To a router on a connected subnet, or with ON_LINK to whichever host the packet is for.
    action to_subnet(port_t port, ipv4_address_t via, bit<16> mtu) {
        std.egress_spec = port;
        if (via == ON_LINK) {
            NEIGHBOR_ADDRESS = hdr.ipv4.dst;
        } else {
            NEIGHBOR_ADDRESS = via;
        }
        if (IS_TOO_BIG) {
            refuse_size(mtu);
        }
    }

    @id(7)
    table next_hops {
        key = { meta.next_hop: exact @name("next_hop"); }
        actions = { to_neighbor; to_subnet; @defaultonly drop(std.egress_spec); }
        const default_action = drop(std.egress_spec, DropReason.NO_NEXT_HOP);
        size = NEXT_HOPS_SIZE;
    }

    // Each of these four ends ingress.
    action route() {
        hdr.ipv4.ttl = hdr.ipv4.ttl - 1;
        exit;
    }

    action push_label() {
        hdr.ipv4.ttl = hdr.ipv4.ttl - 1;
        // RFC 1624: the checksum rises as the TTL falls, with its carry brought round.
        hdr.ipv4.checksum = hdr.ipv4.checksum + 0x0100 + ONE_IF(hdr.ipv4.checksum >= 0xfeff, 16);
        hdr.ethernet.ethertype = ETHERTYPE_MPLS;
        hdr.mpls.setValid();
        hdr.mpls.label = meta.label;
        hdr.mpls.traffic_class = hdr.ipv4.dscp[5:3];
        hdr.mpls.bottom_of_stack = 1;
        hdr.mpls.ttl = hdr.ipv4.ttl;
        exit;
    }

    action swap_label() {
        hdr.mpls.label = meta.label;
        hdr.mpls.ttl = hdr.mpls.ttl - 1;
        exit;
    }

    action pop_label() {
        hdr.ipv4.ttl = hdr.mpls.ttl - 1;
        hdr.ethernet.ethertype = ETHERTYPE_IPV4;
        hdr.mpls.setInvalid();
        exit;
    }

    apply {
        switch (next_hops.apply().action_run) {
            to_subnet: {
                if (meta.exception == NO_EXCEPTION) {
                    neighbors.apply(hdr, meta, std);
                }
            }
        }
        if (meta.exception == NO_EXCEPTION) {
            if (hdr.ethernet.dst == LEARNT_MAC) {
                neighbor_macs.read(hdr.ethernet.dst, std.egress_spec);
            }
            if (hdr.mpls.isValid()) {
                if (meta.label != NO_LABEL) {
                    swap_label();
                } else {
                    marks.apply(hdr, std);
                    pop_label();
                }
            } else if (meta.label != NO_LABEL) {
                push_label();
            } else {
                route();
            }
        }
    }
}
