// Packets to and from the controller.
//
// BMv2 writes packet-ins from its one transmit thread, so a controller that has stopped reading
// would stop all forwarding once the connection's buffer is full. Each packet-out therefore grants
// a window, and the switch sends no more than that until the next one.

// The bytes that are left of the window, or 0 if the controller has set none.
register<bit<32>, bit<1>>(1) packet_in_credit;

action send_packet_in(inout packet_in_t header_in, in port_t ingress_port, out port_t egress_spec) {
    header_in.setValid();
    header_in.ingress_port = ingress_port;
    header_in.padding = 0;
    egress_spec = CPU_PORT;
    exit;
}

// Sends the packet as it arrived, if the window has room. Only a probe may use the window's last
// part, and one that is lost does not count as dropped traffic.
control PacketIn(inout packet_in_t header_in, inout standard_metadata_t std)(bool is_probe) {
    apply {
        bit<32> credit;
        bit<32> cost = std.packet_length + PACKET_IN_OVERHEAD_BYTES;
        packet_in_credit.read(credit, 0);
        if (credit != 0) {
            if (is_probe) {
                if (credit <= cost) {
                    discard_uncounted(std.egress_spec);
                }
            } else if (credit <= cost + PROBE_RESERVE_BYTES) {
                drop(std.egress_spec, DropReason.CONTROLLER_SILENT);
            }
            packet_in_credit.write(0, credit - cost);
        }
        send_packet_in(header_in, std.ingress_port, std.egress_spec);
    }
}

// Renews the window, and sends a packet-out by the port that it names. One that names the CPU port
// goes on through the pipeline. Only the CPU port can deliver a `packet_out` header.
control PacketOut(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    ControllerState() controller_state;

    apply {
        if (hdr.packet_out.isValid()) {
            packet_in_credit.write(0, (bit<32>) hdr.packet_out.window << 10);
            if (hdr.packet_out.egress_port != CPU_PORT) {
                std.egress_spec = hdr.packet_out.egress_port;
                controller_state.apply(meta);
                exit;
            }
        }
    }
}
