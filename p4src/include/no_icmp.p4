// What stands in for icmp.p4 in a profile without ICMP: it drops every packet that reaches it.

control Icmp(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    apply {
        if (meta.exception == FOR_THIS_SWITCH) {
            drop(std.egress_spec, DropReason.FOR_SWITCH);
        } else if (meta.exception == RELAY) {
            drop(std.egress_spec, DropReason.NO_ROUTE);
        }
        discard_uncounted(std.egress_spec);
    }
}
