// Martians: drops what a router must not forward (RFC 1812, 5.3.4 to 5.3.7), with no ICMP error.
// It also counts the packets whose TTL has run out, and hands them on for theirs.
//
// The parser and `addresses` only mark such a packet. OSPF, which is multicast, thus still reaches
// its daemon, and ordinary packets never come here.

control Martians(in exception_t exception, inout standard_metadata_t std) {
    apply {
        if (exception == DROP_BROADCAST) {
            drop(std.egress_spec, DropReason.BROADCAST);
        } else if (exception == DROP_MULTICAST) {
            drop(std.egress_spec, DropReason.MULTICAST);
        } else if (exception == DROP_MARTIAN || exception == DROP_LINK_LOCAL) {
            drop(std.egress_spec, DropReason.MARTIAN);
        } else if (exception == TIME_EXCEEDED) {
            drops.count(DropReason.TTL_EXPIRED);
        }
    }
}
