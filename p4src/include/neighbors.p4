// Neighbours: the ARP table of the connected subnets. Only a packet whose next hop is on such a
// subnet comes here, with its port chosen and its next hop's address in NEIGHBOR_ADDRESS.
//
// Routes, rules, flows and labels all lead to a subnet by way of `next_hops`. So none of them
// changes when a host comes, goes or changes its MAC address.
//
// A packet for an unknown address goes to the controller, which holds it and asks by ARP. It is
// still routed and loses its label, so the controller has only to fill in the MAC addresses.

#define NEIGHBOR_ADDRESS meta.selector

// The traffic that is routed to each port. Egress sees only what the queue has not dropped.
counter<port_t>(PORT_COUNT, CounterType.packets_and_bytes) offered;

control Neighbors(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    // It tells the controller which entries are in use.
    direct_counter(CounterType.packets_and_bytes) neighbor_traffic;
    // By the subnet's port, since a scan from outside shares its way in with all other traffic.
    meter<port_t>(PORT_COUNT, MeterType.packets) resolve_limits;
    PacketIn(false) unresolved_in;

    // A packet may leave by the port at which it came in, but not for the machine that sent it.
    action resolved(mac_address_t src_mac, mac_address_t dst_mac) {
        if (dst_mac == hdr.ethernet.src && std.egress_spec == std.ingress_port
                && meta.is_from_host) {
            drop_with_icmp(meta.exception, DropReason.TO_SENDER, HOST_UNREACHABLE);
        } else {
            offered.count(std.egress_spec);
            hdr.ethernet.src = src_mac;
            hdr.ethernet.dst = dst_mac;
        }
    }

    // The address has lately been asked for in vain.
    action unreachable() {
        drop_with_icmp(meta.exception, DropReason.HOST_UNREACHABLE, HOST_UNREACHABLE);
    }

    // Until it is known, the destination's MAC address holds the key that has missed. The source's
    // stays as it came, so that the controller can send an ICMP error back.
    action unresolved() {
        hdr.ethernet.dst = 7w0 ++ std.egress_spec ++ NEIGHBOR_ADDRESS;
        resolve_limits.execute_meter(std.egress_spec, meta.reading);
    }

    @id(27)
    table neighbors {
        key = {
            std.egress_spec: exact @name("port");
            NEIGHBOR_ADDRESS: exact @name("address");
        }
        actions = { resolved; unreachable; @defaultonly unresolved; }
        const default_action = unresolved();
        counters = neighbor_traffic;
        size = NEIGHBORS_SIZE;
    }

    apply {
        if (neighbors.apply().miss) {
            if (meta.reading != METER_GREEN) {
                drop(std.egress_spec, DropReason.RESOLVE_LIMIT);
            }
            unresolved_in.apply(hdr, std);
            hdr.packet_in.is_unresolved = 1;
        }
    }
}
