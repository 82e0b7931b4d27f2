// Packets from the controller. Only the CPU port can deliver a `packet_out` header.

control PacketOut(inout headers_t hdr, inout standard_metadata_t std) {
    apply {
        if (hdr.packet_out.isValid()) {
            std.egress_spec = hdr.packet_out.egress_port;
            exit;
        }
    }
}
