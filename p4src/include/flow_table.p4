// The flow table: registers that the switch fills itself. A flow's first packet pins what the
// split chose, and later packets follow the pin until the flow has been idle for `meta.idle`. A
// timeout of seconds pins whole flows, and one of milliseconds gives flowlet switching.
//
// The stage may replace the split's next hop and label with the pinned ones. It never drops.
//
// A cell holds the whole key, so a collision never sends a packet down another flow's path. A live
// flow is never evicted, unless the table is told to be a cache: a newcomer that finds no free cell
// stays unpinned.

// The 5-tuple, the label that the packet arrived with, and the epoch.
typedef bit<140> flow_key_t;

// pipeline/flow_cells.py knows this layout too.
typedef bit<256> cell_t;
#define CELL_SERIAL   255:224
#define CELL_KEY      223:84
#define CELL_EPOCH     99:84  // the end of the key
#define CELL_DEADLINE  83:36
#define CELL_NEXT_HOP  35:20
#define CELL_LABEL     19:0
#define CELL_HOP       35:0   // the next hop and the label together

control FlowTable(in ipv4_t ipv4, inout metadata_t meta, in timestamp_t now) {
    register<cell_t, bit<32>>(FLOW_TABLE_WAYS * CELLS_PER_WAY) cells;
    register<bit<32>, bit<1>>(1) next_serial;
    counter<PinEvent>(PIN_EVENT_COUNT, CounterType.packets) pin_events;
    direct_counter(CounterType.packets_and_bytes) held_traffic;
    direct_counter(CounterType.packets_and_bytes) slice_traffic;

    const bit<32> NO_CELL = 0xffffffff;

    flow_key_t flow;
    cell_t cell;
    bit<32> cell_index;
    bit<32> serial;
    bit<32> oldest_serial;
    next_hop_id_t pinned_next_hop;
    label_t pinned_label;
    bit<6> slice;
    group_id_t pinned_group;

    // P4Runtime cannot write registers, so the controller flushes the table by changing the epoch.
    // It is never 0, which is what an unused cell holds.
    action use_epoch(bit<16> epoch) {
        flow = ipv4.src ++ ipv4.dst ++ ipv4.protocol ++ meta.src_port ++ meta.dst_port
               ++ meta.arriving_label ++ epoch;
        cell_index = NO_CELL;
        serial = 0;
        oldest_serial = 0;
    }

    // Flows are numbered as they are learnt, and only the latest `entries` of them count.
    action use_cache(bit<16> epoch, bit<32> entries) {
        use_epoch(epoch);
        next_serial.read(serial, 0);
        oldest_serial = serial |-| entries;
    }

    @id(9)
    table flow_epoch {
        actions = { use_epoch; use_cache; }
        default_action = use_epoch(1);
    }

    // Looks in one way. Leaves `cell_index` at the flow's own cell, or else at the first free one:
    // a cell that has expired, is of another epoch, or has fallen out of the cache. The ways differ
    // by a multiplier, for the reason given at `hash_to_bin`.
    action probe(bit<32> way, bit<32> multiplier) {
        bit<32> index = way * CELLS_PER_WAY + (meta.crc * multiplier >> 32 - WAY_INDEX_BITS);
        cells.read(cell, index);
        if (cell[CELL_DEADLINE] - now > LONGEST_IDLE || cell[CELL_EPOCH] != flow[15:0]
                || cell[CELL_SERIAL] < oldest_serial) {
            if (cell_index == NO_CELL) {
                cell_index = index;
            }
        } else if (cell[CELL_KEY] == flow) {
            cell_index = index;
            serial = cell[CELL_SERIAL];
            meta.was_pinned = true;
        }
    }

    // Makes the keys of `pin_slices` and `pinnable_hops`.
    action unpack_pin() {
        pinned_next_hop = cell[CELL_NEXT_HOP];
        pinned_label = cell[CELL_LABEL];
        slice = (meta.crc * 0x165667b1)[31:26];
        pinned_group = meta.group;
        if (pinned_label != NO_LABEL) {
            pinned_group = NO_GROUP;
        }
    }

    action follow_pin() {
        meta.next_hop = pinned_next_hop;
        meta.label = pinned_label;
    }

    action count_event(PinEvent event) {
        pin_events.count(event);
    }

    action count_new_flow() {
        count_event(PinEvent.LEARNT);
        next_serial.write(0, serial + 1);
    }

    action keep_pin() {}

    action release_pin() {
        count_event(PinEvent.RELEASED);
        meta.was_pinned = false;
    }

    // The flows that a pin holds against the split's choice fall in 64 slices. The controller
    // measures the slices of an overloaded hop, and then releases as many as it must.
    @id(15)
    table pin_slices {
        key = {
            meta.group: exact @name("group");
            pinned_next_hop: exact @name("next_hop");
            pinned_label: exact @name("label");
            slice: exact @name("slice");
        }
        actions = { keep_pin; release_pin; }
        const default_action = keep_pin();
        counters = slice_traffic;
        size = PIN_SLICES_SIZE;
    }

    // Where a pin may still lead when the split has chosen otherwise. The controller takes out a
    // next hop that has died and a label that it has removed. A label is safe in any group, but a
    // plain hop only in a group that has it, since elsewhere it could lead back.
    @id(10)
    table pinnable_hops {
        key = {
            pinned_group: exact @name("group");
            pinned_next_hop: exact @name("next_hop");
            pinned_label: exact @name("label");
        }
        actions = { follow_pin; @defaultonly count_event; }
        const default_action = count_event(PinEvent.LEARNT_AGAIN);
        counters = held_traffic;
        size = PINNABLE_HOPS_SIZE;
    }

    // Every packet writes its flow's cell, which restarts the idle timeout.
    action pin() {
        cells.write(cell_index, serial ++ flow ++ (now + (timestamp_t) meta.idle)
                                ++ meta.next_hop ++ meta.label);
    }

    apply {
        flow_epoch.apply();
        probe(0, 0x9e3779b1);
        if (!meta.was_pinned) {
            probe(1, 0x85ebca6b);
            if (!meta.was_pinned) {
                probe(2, 0xc2b2ae35);
                if (!meta.was_pinned) {
                    probe(3, 0x27d4eb2f);
                }
            }
        }

        if (meta.was_pinned) {
            if (cell[CELL_HOP] != meta.next_hop ++ meta.label) {
                unpack_pin();
                switch (pin_slices.apply().action_run) {
                    keep_pin: { pinnable_hops.apply(); }
                }
            }
        } else if (cell_index != NO_CELL) {
            count_new_flow();
        } else {
            count_event(PinEvent.NO_ROOM);
        }
        if (cell_index != NO_CELL) {
            pin();
        }
    }
}
