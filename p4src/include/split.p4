// Split: from a group to one of its next hops, and the label that the packet leaves with. A packet
// without a group has both already, and passes unchanged.
//
// A splitter either matches an address in `masks`, or picks one of the `bins`. Hashing to one bin
// a hop is ECMP, and to several for each hop, in proportion to its weight, is WCMP. Weighted round
// robin takes the bins in turn. Each action of `groups` also gives the flow table's idle timeout.

// On BMv2, `++` takes twice as many operations as these shifts.
#define ADDRESSES ((bit<96>) hdr.ipv4.src << 64 | (bit<96>) hdr.ipv4.dst << 32)
#define PORTS     ((bit<96>) hdr.l4_ports.src << 16 | (bit<96>) hdr.l4_ports.dst)

control Split(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    direct_counter(CounterType.packets_and_bytes) bin_traffic;
    direct_counter(CounterType.packets_and_bytes) mask_traffic;
    direct_counter(CounterType.packets_and_bytes) path_traffic;
    // The next bin of each group that rotates, by the low bits of its id.
    register<bin_t, group_id_t>(GROUPS_SIZE) turns;
    FlowTable() flow_table;

    // A packet without ports is hashed with both at 0.
    action hash_flow() {
        hdr.flow.setValid();
        if (hdr.l4_ports.isValid()) {
            hdr.flow.addresses_and_ports = ADDRESSES | PORTS;
        } else {
            hdr.flow.addresses_and_ports = ADDRESSES;
        }
        hash(meta.selector, HashAlgorithm.crc32, 32w0, hdr.flow, 33w0x100000000);
    }

    action single_hop(next_hop_id_t next_hop, label_t label, duration_t idle) {
        meta.splitter = Splitter.SINGLE_HOP;
        meta.next_hop = next_hop;
        meta.label = label;
        meta.idle = idle;
    }

    // Hash-threshold (RFC 2992). CRC is linear, so a salt would only rename the bins and leave the
    // hash polarised: flows that one switch kept together would stay together at the next.
    // Multiplying by an odd number of the switch's own makes the switches independent.
    action hash_to_bin(bin_t bin_count, bit<32> multiplier, duration_t idle) {
        hash_flow();
        meta.bin = (bin_t) (((bit<48>) (meta.selector * multiplier) * (bit<48>) bin_count) >> 32);
        meta.idle = idle;
    }

    // The textbook's modulo-N hash. It is the same in every switch, so it polarises.
    action divide_into_bins(bin_t bin_count, duration_t idle) {
        hash_flow();
        hash(meta.bin, HashAlgorithm.crc32, 16w0, hdr.flow, bin_count);
        meta.idle = idle;
    }

    // Round robin. Fragments are hashed even so, because they must stay together.
    // Until `take_turn` has run, `bin` holds the number of bins.
    action rotate_over_bins(bin_t bin_count, bit<32> multiplier, duration_t idle) {
        if (hdr.ipv4.fragment == 0) {
            meta.splitter = Splitter.ROUND_ROBIN;
            meta.bin = bin_count;
            meta.idle = idle;
        } else {
            hash_to_bin(bin_count, multiplier, idle);
        }
    }

    action find_turn() {
        hdr.scratch.setValid();
        hdr.scratch.group = meta.group & ((group_id_t) GROUPS_SIZE - 1);
    }

    action take_turn() {
        turns.read(hdr.scratch.turn, hdr.scratch.group);
        meta.bin = hdr.scratch.turn * ONE_IF(hdr.scratch.turn < meta.bin, 16);
    }

    action pass_turn() {
        meta.bin = meta.bin + 1;
        turns.write(hdr.scratch.group, meta.bin);
    }

    action mask_destination(duration_t idle) {
        meta.splitter = Splitter.MASKS;
        meta.selector = hdr.ipv4.dst;
        meta.idle = idle;
    }

    action mask_source(duration_t idle) {
        meta.splitter = Splitter.MASKS;
        meta.selector = hdr.ipv4.src;
        meta.idle = idle;
    }

    @id(5)
    table groups {
        key = { meta.group: exact @name("group"); }
        actions = {
            forward(meta.next_hop, meta.label);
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
            meta.selector: ternary @name("address");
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
            switch (groups.apply().action_run) {
                forward: {}  // one hop, with neither pins nor a share to count
                default: {
                    if (meta.splitter == Splitter.HASH) {
                        bins.apply();
                    } else if (meta.splitter == Splitter.MASKS) {
                        masks.apply();
                    } else if (meta.splitter == Splitter.ROUND_ROBIN) {
                        find_turn();
                        take_turn();
                        bins.apply();
                    }
                    // The split runs for pinned flows too, so a bin's counter sees all its flows.
                    if (meta.idle != 0) {
                        if (!hdr.flow.isValid()) {
                            hash_flow();
                        }
                        flow_table.apply(hdr, meta, std.ingress_global_timestamp);
                    }
                    paths.apply();
                    if (meta.splitter == Splitter.ROUND_ROBIN && !hdr.pin.isValid()) {
                        find_turn();
                        pass_turn();
                    }
                }
            }
        }
    }
}
