// Reactive: traffic that the controller decides on, flow by flow. It sees a flow's packets until it
// has installed an exact entry. A packet that goes on has a group.

control Reactive(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    direct_counter(CounterType.packets_and_bytes) flow_traffic;
    // One for each port, so that a flood from one host does not silence the others.
    meter<port_t>(PORT_COUNT, MeterType.packets) punt_limits;
    PacketIn(false) punt_in;

    action to_flow_group(group_id_t group) {
        meta.group = group;
        meta.exception = NO_EXCEPTION;
    }

    // In a packet without ports, BMv2 matches both as 0.
    @id(11)
    table flows {
        key = {
            hdr.ipv4.src: exact @name("src");
            hdr.ipv4.dst: exact @name("dst");
            hdr.ipv4.protocol: exact @name("protocol");
            hdr.l4_ports.src: exact @name("src_port");
            hdr.l4_ports.dst: exact @name("dst_port");
        }
        actions = { to_flow_group; drop(std.egress_spec); @defaultonly NoAction; }
        const default_action = NoAction();
        counters = flow_traffic;
        size = FLOWS_SIZE;
    }

    apply {
        if (flows.apply().miss) {
            punt_limits.execute_meter(std.ingress_port, meta.reading);
            if (meta.reading == METER_GREEN) {
                punt_in.apply(hdr, std);
                exit;
            } else {
                drop(std.egress_spec, DropReason.PUNT_LIMIT);
            }
        }
    }
}
