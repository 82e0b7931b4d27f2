// What is for the switch itself, or for the OSPF daemon beside it.

register<mac_address_t, port_t>(PORT_COUNT) neighbor_macs;

// Sees all but TCP and UDP with a hop left to live, so that those pay nothing for it.
control Local(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    action to_daemon(port_t port) {
        neighbor_macs.write(std.ingress_port, hdr.ethernet.src);
        std.egress_spec = port;
        exit;
    }

    // The daemon has a twin of each port that leads to a router.
    @id(21)
    table daemon_ports {
        key = { std.ingress_port: exact @name("port"); }
        actions = { to_daemon; @defaultonly NoAction; }
        const default_action = NoAction();
        size = PORT_COUNT;
    }

    action own_address() {
        meta.errand = FOR_THIS_SWITCH;
    }

    action broadcast_address() {
        refuse(meta.errand, DropReason.BROADCAST, DISCARD);
    }

    action other_address() {
        if (meta.ttl <= 1) {
            refuse(meta.errand, DropReason.TTL_EXPIRED, TIME_EXCEEDED);
        }
    }

    @id(22)
    table addresses {
        key = { hdr.ipv4.dst: exact @name("address"); }
        actions = { own_address; broadcast_address; @defaultonly other_address; }
        const default_action = other_address();
        size = ADDRESSES_SIZE;
    }

    apply {
        if (hdr.arp.isValid() || (hdr.ipv4.isValid() && hdr.ipv4.protocol == PROTOCOL_OSPF)) {
            daemon_ports.apply();
        }
        if (hdr.ipv4.isValid()) {
            addresses.apply();
        }
    }
}
