// Split: from a group to one of its next hops, and the label that the packet leaves with.

control Split(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    direct_counter(CounterType.packets_and_bytes) bin_traffic;

    bin_t bin = 0;

    action forward(next_hop_id_t next_hop, label_t label) {
        meta.next_hop = next_hop;
        meta.label = label;
    }

    // CRC is linear, so a salt would only rename the bins, and every flow that one switch sent
    // left would go left at the next. Multiplying by an odd number of the switch's own, and
    // keeping the high bits, makes the switches independent.
    action hash_to_bin(bin_t bin_count, bit<32> multiplier) {
        bit<32> crc;
        hash(crc, HashAlgorithm.crc32, 32w0,
             { hdr.ipv4.src, hdr.ipv4.dst, meta.src_port, meta.dst_port }, 33w0x100000000);
        bin = (bin_t) (((bit<48>) (crc * multiplier) * (bit<48>) bin_count) >> 32);
    }

    @id(5)
    table groups {
        key = { meta.group: exact @name("group"); }
        actions = { forward; hash_to_bin; @defaultonly drop(std.egress_spec); }
        const default_action = drop(std.egress_spec, DropReason.NO_GROUP);
        size = GROUPS_SIZE;
    }

    @id(6)
    table bins {
        key = {
            meta.group: exact @name("group");
            bin: exact @name("bin");
        }
        actions = { forward; @defaultonly drop(std.egress_spec); }
        const default_action = drop(std.egress_spec, DropReason.NO_BIN);
        counters = bin_traffic;
        size = BINS_SIZE;
    }

    apply {
        switch (groups.apply().action_run) {
            hash_to_bin: { bins.apply(); }
        }
    }
}
