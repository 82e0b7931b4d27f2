// Look-up: finds the packet's forwarding equivalence class (FEC) by its label, by a rule of the
// policy or by its destination.
//
// A packet that goes on has a group, or a next hop straight from its label or its route, or an
// exception code.

// Two ways lead here. A flag to join them would cost a field and a write.
#define ROUTE                            \
    switch (routes.apply().action_run) { \
        to_egress: { egresses.apply(); } \
    }

control Lookup(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    direct_counter(CounterType.packets_and_bytes) label_traffic;
    direct_counter(CounterType.packets_and_bytes) policy_traffic;
    direct_counter(CounterType.packets_and_bytes) route_traffic;
    direct_counter(CounterType.packets_and_bytes) egress_traffic;
    Reactive() reactive;

    action to_group(group_id_t group) {
        meta.group = group;
    }

    // `egresses` then puts the group in the place of the egress, which so needs no field.
    action to_egress(group_id_t egress) {
        meta.group = egress;
    }

    // The LSP ends here, and the route decides which host gets the packet.
    action pop() {}

    action use_routes() {}

    // The controller decides, flow by flow.
    action punt() {
        meta.exception = ASK_CONTROLLER;
    }

    // The destination is another switch's own address.
    action to_other_switch() {
        meta.exception = RELAY;
    }

    action no_route() {
        drop_with_icmp(meta.exception, DropReason.NO_ROUTE, NETWORK_UNREACHABLE);
    }

    // The incoming label map.
    @id(2)
    table labels {
        key = { hdr.mpls.label: exact @name("label"); }
        actions = {
            forward(meta.next_hop, meta.label);
            to_group;
            pop;
            @defaultonly drop(std.egress_spec);
        }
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
            hdr.l4_ports.isValid(): ternary @name("has_ports");
            hdr.l4_ports.src: range @name("src_port");
            hdr.l4_ports.dst: range @name("dst_port");
        }
        actions = { to_group; punt; drop(std.egress_spec); use_routes; }
        const default_action = use_routes();
        counters = policy_traffic;
        size = POLICY_SIZE;
    }

    @id(4)
    table routes {
        key = { hdr.ipv4.dst: lpm @name("dst"); }
        actions = {
            to_egress;
            to_group;
            forward(meta.next_hop, meta.label);
            punt;
            drop(std.egress_spec);
            to_other_switch;
            @defaultonly no_route;
        }
        const default_action = no_route();
        counters = route_traffic;
        size = ROUTES_SIZE;
    }

    // All the prefixes of an egress share an entry here, so a new path rewrites only that.
    @id(25)
    table egresses {
        key = { meta.group: exact @name("egress"); }
        actions = { to_group; @defaultonly no_route; }
        const default_action = no_route();
        counters = egress_traffic;
        size = EGRESSES_SIZE;
    }

    apply {
        if (hdr.mpls.isValid()) {
            switch (labels.apply().action_run) {
                pop: { ROUTE }
            }
        } else {
            switch (policy.apply().action_run) {
                use_routes: { ROUTE }
                default: { meta.is_from_host = false; }
            }
        }
        if (meta.exception == ASK_CONTROLLER) {
            reactive.apply(hdr, meta, std);
        }
    }
}
