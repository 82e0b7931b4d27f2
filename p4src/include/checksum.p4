// The IPv4 header checksum. BMv2 leaves the options out of the sum when there are none.

#define IPV4_CHECKSUM_FIELDS {                                                     \
    hdr.ipv4.version, hdr.ipv4.ihl, hdr.ipv4.dscp, hdr.ipv4.ecn,                   \
    hdr.ipv4.total_length, hdr.ipv4.identification, hdr.ipv4.flags,                \
    hdr.ipv4.fragment, hdr.ipv4.ttl, hdr.ipv4.protocol, hdr.ipv4.src, hdr.ipv4.dst, \
    hdr.ipv4_options.options }

// Labelled packets are checked too, because the core hashes on their addresses.
control ChecksumVerifier(inout headers_t hdr, inout metadata_t meta) {
    apply {
        verify_checksum(hdr.ipv4.isValid(), IPV4_CHECKSUM_FIELDS, hdr.ipv4.checksum,
                        HashAlgorithm.csum16);
    }
}

control ChecksumUpdater(inout headers_t hdr, inout metadata_t meta) {
    apply {
        update_checksum(meta.ipv4_changed, IPV4_CHECKSUM_FIELDS, hdr.ipv4.checksum,
                        HashAlgorithm.csum16);
    }
}
