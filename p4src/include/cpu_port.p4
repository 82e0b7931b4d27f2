// Packets to and from the controller.
//
// BMv2 writes packet-ins from its one transmit thread, so a controller that has stopped reading
// would stop all forwarding once the connection's buffer is full. Each packet-out therefore grants
// a window, and the switch sends no more than that until the next one.

// The bytes that are left of the window, or 0 if the controller has set none.
register<bit<32>, bit<1>>(1) packet_in_credit;

#define CREDIT hdr.scratch.bytes
#define COST   (std.packet_length + PACKET_IN_OVERHEAD_BYTES)

// Sends the packet as it arrived, if the window has room. Only a probe may use the window's last
// part, and one that is lost does not count as dropped traffic.
control PacketIn(inout headers_t hdr, inout standard_metadata_t std)(bool is_probe) {
    action send_packet_in() {
        hdr.packet_in.setValid();
        hdr.packet_in.ingress_port = std.ingress_port;
        hdr.packet_in.padding = 0;
        std.egress_spec = CPU_PORT;
        exit;
    }

    apply {
        hdr.scratch.setValid();
        packet_in_credit.read(CREDIT, 0);
        if (CREDIT != 0) {
            if (is_probe) {
                if (CREDIT <= COST) {
                    discard_uncounted(std.egress_spec);
                }
            } else if (CREDIT <= COST + PROBE_RESERVE_BYTES) {
                drop(std.egress_spec, DropReason.CONTROLLER_SILENT);
            }
            CREDIT = CREDIT - COST;
            packet_in_credit.write(0, CREDIT);
        }
        send_packet_in();
    }
}

// Renews the window, and sends a packet-out by the port that it names. One that names the CPU port
// goes on through the pipeline. Only the CPU port can deliver a `packet_out` header.
control PacketOut(inout headers_t hdr, inout standard_metadata_t std) {
    ControllerState() controller_state;

    action read_window() {
        hdr.scratch.setValid();
        CREDIT = (bit<32>) hdr.packet_out.window << 10;
    }

    apply {
        if (hdr.packet_out.isValid()) {
            read_window();
            packet_in_credit.write(0, CREDIT);
            if (hdr.packet_out.egress_port != CPU_PORT) {
                std.egress_spec = hdr.packet_out.egress_port;
                controller_state.apply(hdr.scratch);
                exit;
            }
        }
    }
}
