// Local delivery: what is for the switch itself, or for the OSPF daemon beside it.

// The address from which each port last had OSPF or ARP. LEARNT_MAC stands for it.
register<mac_address_t, port_t>(PORT_COUNT) neighbor_macs;

// Hands a neighbour's OSPF and ARP to the daemon, where there is one.
control OspfDaemon(inout headers_t hdr, inout standard_metadata_t std) {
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

    apply {
        if (hdr.arp.isValid() || (hdr.ipv4.isValid() && hdr.ipv4.protocol == PROTOCOL_OSPF)) {
            daemon_ports.apply();
        }
    }
}

// Gives an exception code to the IPv4 packets that end here, by their destination.
// This is no part of `routes`, because a rule, a flow's entry or a label can bypass that table.
control LocalDelivery(inout headers_t hdr, inout metadata_t meta) {
    // A gateway's address may be link-local, and a packet that has arrived needs no more TTL.
    action own_address() {
        if (meta.exception == NO_EXCEPTION || meta.exception == DROP_LINK_LOCAL
                || meta.exception == TIME_EXCEEDED) {
            meta.exception = FOR_THIS_SWITCH;
        }
    }

    action broadcast_address() {
        meta.exception = DROP_BROADCAST;
    }

    @id(22)
    table addresses {
        key = { hdr.ipv4.dst: exact @name("address"); }
        actions = { own_address; broadcast_address; @defaultonly NoAction; }
        const default_action = NoAction();
        size = ADDRESSES_SIZE;
    }

    apply {
        addresses.apply();
    }
}
