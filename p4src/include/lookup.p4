// Look-up: from a label, a traffic class or a destination to a group.

control Lookup(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    direct_counter(CounterType.packets_and_bytes) label_traffic;
    direct_counter(CounterType.packets_and_bytes) policy_traffic;
    direct_counter(CounterType.packets_and_bytes) route_traffic;

    action to_group(group_id_t group) {
        meta.group = group;
    }

    // The label's path ends here, and the route decides which host gets the packet.
    action pop() {}

    // Sends the packet to the controller as it arrived.
    action punt() {
        hdr.packet_in.setValid();
        hdr.packet_in.ingress_port = std.ingress_port;
        hdr.packet_in.padding = 0;
        std.egress_spec = CPU_PORT;
        exit;
    }

    @id(2)
    table labels {
        key = { hdr.mpls.label: exact @name("label"); }
        actions = { to_group; pop; @defaultonly drop(std.egress_spec); }
        const default_action = drop(std.egress_spec, DropReason.UNKNOWN_LABEL);
        counters = label_traffic;
        size = LABELS_SIZE;
    }

    // Overrides the routes for unlabelled packets.
    @id(3)
    table policy {
        key = {
            hdr.ipv4.dst: ternary @name("dst");
            hdr.ipv4.src: ternary @name("src");
            hdr.ipv4.protocol: ternary @name("protocol");
            hdr.ipv4.dscp: ternary @name("dscp");
            meta.src_port: range @name("src_port");
            meta.dst_port: range @name("dst_port");
        }
        actions = { to_group; punt; drop(std.egress_spec); @defaultonly NoAction; }
        const default_action = NoAction();
        counters = policy_traffic;
        size = POLICY_SIZE;
    }

    @id(4)
    table routes {
        key = { hdr.ipv4.dst: lpm @name("dst"); }
        actions = { to_group; punt; drop(std.egress_spec); }
        const default_action = drop(std.egress_spec, DropReason.NO_ROUTE);
        counters = route_traffic;
        size = ROUTES_SIZE;
    }

    apply {
        if (hdr.mpls.isValid()) {
            labels.apply();
        } else {
            policy.apply();
        }
        if (meta.group == NO_GROUP) {
            routes.apply();
        }
    }
}
