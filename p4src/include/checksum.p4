// Checksums. BMv2 leaves the fields of a header that is not there out of a sum.

#define IPV4_FIELDS(ipv4)                                                            \
    ipv4.version, ipv4.ihl, ipv4.dscp, ipv4.ecn, ipv4.total_length,                  \
    ipv4.identification, ipv4.flags, ipv4.fragment, ipv4.ttl, ipv4.protocol, ipv4.src, ipv4.dst

// Labelled packets are checked too, because the core hashes on their addresses.
control ChecksumVerifier(inout headers_t hdr, inout metadata_t meta) {
    apply {
        verify_checksum(hdr.ipv4.isValid(), { IPV4_FIELDS(hdr.ipv4), hdr.ipv4_options.options },
                        hdr.ipv4.checksum, HashAlgorithm.csum16);
    }
}

// Under a label, the IPv4 header changes only at the push, and next_hop.p4 sees to that.
control ChecksumUpdater(inout headers_t hdr, inout metadata_t meta) {
    apply {
        update_checksum(hdr.ipv4.isValid() && !hdr.mpls.isValid(),
                        { IPV4_FIELDS(hdr.ipv4), hdr.ipv4_options.options },
                        hdr.ipv4.checksum, HashAlgorithm.csum16);
#ifdef WITH_ICMP
        update_checksum(hdr.icmp_error.isValid(),
                        { hdr.icmp_error.version_to_ecn, hdr.icmp_error.total_length,
                          hdr.icmp_error.identification_to_protocol,
                          hdr.icmp_error.src, hdr.icmp_error.dst },
                        hdr.icmp_error.ipv4_checksum, HashAlgorithm.csum16);
        // The quoted IPv4 header and the extension have valid checksums, so they add nothing.
        update_checksum(hdr.icmp_error.isValid(),
                        { hdr.icmp_error.type_and_code, hdr.icmp_error.rest,
                          hdr.l4_ports.src, hdr.l4_ports.dst, hdr.l4_ports.rest,
                          hdr.icmp.type, hdr.icmp.code, hdr.icmp.checksum, hdr.icmp.rest,
                          hdr.quote.bytes },
                        hdr.icmp_error.checksum, HashAlgorithm.csum16);
#endif
    }
}
