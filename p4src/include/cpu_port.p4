// Packets to and from the controller.

// Sends the packet as it arrived.
action send_packet_in(inout packet_in_t header_in, in port_t ingress_port, out port_t egress_spec) {
    header_in.setValid();
    header_in.ingress_port = ingress_port;
    header_in.padding = 0;
    egress_spec = CPU_PORT;
    exit;
}

// Only the CPU port can deliver a `packet_out` header.
control PacketOut(inout headers_t hdr, inout standard_metadata_t std) {
    apply {
        if (hdr.packet_out.isValid()) {
            std.egress_spec = hdr.packet_out.egress_port;
            exit;
        }
    }
}
