// Packets to and from the controller.
//
// BMv2 writes packet-ins from its one transmit thread, so a controller that has stopped reading
// would stop all forwarding once the connection's buffer is full. Each packet-out therefore grants
// a window, and the switch sends no more than that until the next one.

// The bytes that are left of the window, or 0 if the controller has set none.
register<bit<32>, bit<1>>(1) packet_in_credit;

#define COST    (std.packet_length + PACKET_IN_OVERHEAD_BYTES)
#define RESERVE (ONE_IF(!is_probe, 32) * PROBE_RESERVE_BYTES)

// Takes the packet's length from the window, if there is room. Only a probe may use the window's
// last part. `scratch.flag` says whether there was.
control PacketInWindow(inout scratch_t scratch, in standard_metadata_t std)(bool is_probe) {
    apply {
        packet_in_credit.read(scratch.bytes, 0);
        scratch.flag = (bit<1>) (scratch.bytes == 0);
        if (scratch.bytes > COST + RESERVE) {
            scratch.flag = 1;
            scratch.bytes = scratch.bytes - COST;
            packet_in_credit.write(0, scratch.bytes);
        }
    }
}

// A control, because p4c would copy a header in and out of an action that took it as a parameter.
control ToController(inout packet_in_t to_controller, inout standard_metadata_t std) {
    action send_packet_in() {
        to_controller.setValid();
        to_controller.ingress_port = std.ingress_port;
        to_controller.is_unresolved = 0;
        to_controller.padding = 0;
        std.egress_spec = CPU_PORT;
    }

    apply {
        send_packet_in();
    }
}

// Turns the packet toward the controller if the window has room, and otherwise drops it.
// A probe that is lost does not count as dropped traffic.
control PacketIn(inout headers_t hdr, inout standard_metadata_t std)(bool is_probe) {
    PacketInWindow(is_probe) window;
    ToController() to_controller;

    apply {
        hdr.scratch.setValid();
        window.apply(hdr.scratch, std);
        if (hdr.scratch.flag == 0) {
            if (is_probe) {
                discard_uncounted(std.egress_spec);
            } else {
                drop(std.egress_spec, DropReason.CONTROLLER_SILENT);
            }
        }
        to_controller.apply(hdr.packet_in, std);
    }
}

// Renews the window, and sends a packet-out by the port that it names. One that names the CPU port
// goes on through the pipeline. Only the CPU port can deliver a `packet_out` header.
control PacketOut(inout headers_t hdr, inout standard_metadata_t std) {
    ControllerState() controller_state;

    action read_window() {
        hdr.scratch.setValid();
        hdr.scratch.bytes = (bit<32>) hdr.packet_out.window << 10;
    }

    apply {
        if (hdr.packet_out.isValid()) {
            read_window();
            packet_in_credit.write(0, hdr.scratch.bytes);
            if (hdr.packet_out.egress_port != CPU_PORT) {
                std.egress_spec = hdr.packet_out.egress_port;
                controller_state.apply(hdr.scratch);
                exit;
            }
        }
    }
}
