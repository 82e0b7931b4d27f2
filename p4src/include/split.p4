// Split: from a group to one of its next hops, and the label that the packet leaves with. A packet
// without a group has both already, and passes unchanged.
//
// A splitter either matches an address in `masks`, or picks one of the `bins`. Hashing to one bin
// a hop is ECMP, and to several for each hop, in proportion to its weight, is WCMP. Weighted round
// robin takes the bins in turn. Each action of `groups` also gives the flow table's idle timeout.

control Split(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    direct_counter(CounterType.packets_and_bytes) bin_traffic;
    direct_counter(CounterType.packets_and_bytes) mask_traffic;
    direct_counter(CounterType.packets_and_bytes) path_traffic;
    // The next bin of each group that rotates, by the low bits of its id.
    register<bin_t, group_id_t>(GROUPS_SIZE) turns;
    const group_id_t TURN_MASK = (group_id_t) GROUPS_SIZE - 1;
    FlowTable() flow_table;

    action single_hop(next_hop_id_t next_hop, label_t label, duration_t idle) {
        meta.next_hop = next_hop;
        meta.label = label;
        meta.idle = idle;
    }

    // Hash-threshold (RFC 2992). CRC is linear, so a salt would only rename the bins and leave the
    // hash polarised: flows that one switch kept together would stay together at the next.
    // Multiplying by an odd number of the switch's own makes the switches independent.
    action hash_to_bin(bin_t bin_count, bit<32> multiplier, duration_t idle) {
        meta.bin = (bin_t) (((bit<48>) (meta.crc * multiplier) * (bit<48>) bin_count) >> 32);
        meta.idle = idle;
    }

    // The textbook's modulo-N hash. It is the same in every switch, so it polarises.
    action divide_into_bins(bin_t bin_count, duration_t idle) {
        hash(meta.bin, HashAlgorithm.crc32, 16w0,
             { hdr.ipv4.src, hdr.ipv4.dst, meta.src_port, meta.dst_port }, bin_count);
        meta.idle = idle;
    }

    // Round robin. Fragments are hashed even so, because they must stay together.
    action rotate_over_bins(bin_t bin_count, bit<32> multiplier, duration_t idle) {
        bin_t turn;
        turns.read(turn, meta.group & TURN_MASK);
        hash_to_bin(bin_count, multiplier, idle);
        if (hdr.ipv4.fragment == 0) {
            meta.bin = 0;
            if (turn < bin_count) {
                meta.bin = turn;
            }
            meta.is_round_robin = true;
        }
    }

    action mask_destination(duration_t idle) {
        meta.masked_address = hdr.ipv4.dst;
        meta.idle = idle;
    }

    action mask_source(duration_t idle) {
        meta.masked_address = hdr.ipv4.src;
        meta.idle = idle;
    }

    @id(5)
    table groups {
        key = { meta.group: exact @name("group"); }
        actions = {
            single_hop;
            hash_to_bin;
            divide_into_bins;
            rotate_over_bins;
            mask_destination;
            mask_source;
            @defaultonly drop(std.egress_spec);
        }
        const default_action = drop(std.egress_spec, DropReason.NO_GROUP);
        size = GROUPS_SIZE;
    }

    @id(6)
    table bins {
        key = {
            meta.group: exact @name("group");
            meta.bin: exact @name("bin");
        }
        actions = { forward(meta.next_hop, meta.label); @defaultonly drop(std.egress_spec); }
        const default_action = drop(std.egress_spec, DropReason.NO_BIN);
        counters = bin_traffic;
        size = BINS_SIZE;
    }

    @id(14)
    table masks {
        key = {
            meta.group: exact @name("group");
            meta.masked_address: ternary @name("address");
        }
        actions = { forward(meta.next_hop, meta.label); @defaultonly drop(std.egress_spec); }
        const default_action = drop(std.egress_spec, DropReason.NO_MASK);
        counters = mask_traffic;
        size = MASKS_SIZE;
    }

    // The share, in billionths, is a note for a controller that takes over.
    action note_share(@noWarn("unused") bit<32> share) {}

    // Only counts where a group's packets went. Pins can make that differ from what its bins say.
    @id(12)
    table paths {
        key = {
            meta.group: exact @name("group");
            meta.next_hop: exact @name("next_hop");
            meta.label: exact @name("label");
        }
        actions = { note_share; @defaultonly NoAction; }
        const default_action = NoAction();
        counters = path_traffic;
        size = PATHS_SIZE;
    }

    apply {
        if (meta.group != NO_GROUP) {
            hash(meta.crc, HashAlgorithm.crc32, 32w0,
                 { hdr.ipv4.src, hdr.ipv4.dst, meta.src_port, meta.dst_port }, 33w0x100000000);
            switch (groups.apply().action_run) {
                hash_to_bin:
                divide_into_bins:
                rotate_over_bins: { bins.apply(); }
                mask_destination:
                mask_source: { masks.apply(); }
            }
            // The split runs for pinned flows too, so each bin's counter sees all of its flows.
            if (meta.idle != 0) {
                flow_table.apply(hdr.ipv4, meta, std.ingress_global_timestamp);
            }
            paths.apply();
            if (meta.is_round_robin && !meta.was_pinned) {
                turns.write(meta.group & TURN_MASK, meta.bin + 1);
            }
        }
    }
}
