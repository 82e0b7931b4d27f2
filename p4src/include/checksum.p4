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

control ChecksumUpdater(inout headers_t hdr, inout metadata_t meta) {
    apply {
        update_checksum(meta.ipv4_changed, { IPV4_FIELDS(hdr.ipv4), hdr.ipv4_options.options },
                        hdr.ipv4.checksum, HashAlgorithm.csum16);
        update_checksum(hdr.error_ipv4.isValid(), { IPV4_FIELDS(hdr.error_ipv4) },
                        hdr.error_ipv4.checksum, HashAlgorithm.csum16);
        // The quoted IPv4 header and the extension have valid checksums, so they add nothing.
        update_checksum(hdr.error_icmp.isValid(),
                        { hdr.error_icmp.type, hdr.error_icmp.code, hdr.error_icmp.rest,
                          hdr.l4_ports.src, hdr.l4_ports.dst, hdr.l4_ports.rest,
                          hdr.icmp.type, hdr.icmp.code, hdr.icmp.checksum, hdr.icmp.rest,
                          hdr.quote.bytes },
                        hdr.error_icmp.checksum, HashAlgorithm.csum16);
        update_checksum(hdr.icmp_extension.isValid(),
                        { hdr.icmp_extension.version, hdr.icmp_extension.object,
                          hdr.icmp_extension.label_entry },
                        hdr.icmp_extension.checksum, HashAlgorithm.csum16);
    }
}
