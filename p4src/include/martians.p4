// Drops what a router must not forward (RFC 1812, 5.3.4 to 5.3.7), with no ICMP error.
//
// The parser and `addresses` only mark such a packet. OSPF, which is multicast, thus still reaches
// its daemon, and ordinary packets never come here.

control Martians(in errand_t errand, inout standard_metadata_t std) {
    apply {
        if (errand == DROP_BROADCAST) {
            drop(std.egress_spec, DropReason.BROADCAST);
        } else if (errand == DROP_MULTICAST) {
            drop(std.egress_spec, DropReason.MULTICAST);
        } else if (errand == DROP_MARTIAN || errand == DROP_LINK_LOCAL) {
            drop(std.egress_spec, DropReason.MARTIAN);
        }
    }
}
