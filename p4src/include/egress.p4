// Egress: counts what each port sends.

control EgressPipe(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    // BMv2 counts a packet at the length it arrived with, before any push or pop. The exact bytes
    // on a link are in `received` at its far end.
    counter(PORT_COUNT, CounterType.packets_and_bytes) sent;

    apply {
        sent.count((bit<32>) std.egress_port);
    }
}
