// The flow table: registers that the switch fills itself. A flow's first packet pins what the
// split chose, and later packets follow the pin until the flow has been idle for `meta.idle`. A
// timeout of seconds pins whole flows, and one of milliseconds gives flowlet switching.
//
// The stage may replace the split's next hop and label with the pinned ones. It never drops.
// It needs `hdr.flow` and its CRC, and leaves `hdr.pin` valid only if the flow already had a pin.
//
// A cell holds the whole key, so a collision never sends a packet down another flow's path. A live
// flow is never evicted, unless the table is told to be a cache: a newcomer that finds no free cell
// stays unpinned.

// A cell's layout, which pipeline/flow_cells.py knows too. The key is the 5-tuple, the label that
// the packet arrived with, and the epoch.
#define CELL_SERIAL   hdr.pin.cell[207:176]
#define CELL_KEY      hdr.pin.cell[175:36]
#define CELL_EPOCH    hdr.pin.cell[51:36]  // the end of the key
#define CELL_NEXT_HOP hdr.pin.cell[35:20]
#define CELL_LABEL    hdr.pin.cell[19:0]
#define CELL_HOP      hdr.pin.cell[35:0]   // the next hop and the label together

#define DEADLINE meta.reading

// Tests of the cell that was read last.
#define IS_OWN  (CELL_KEY == hdr.pin.key)
#define IS_LIVE (DEADLINE - now <= LONGEST_IDLE && CELL_SERIAL >= hdr.pin.oldest_serial)
#define IS_FREE (!IS_LIVE || CELL_EPOCH != hdr.pin.key[15:0])

// Reads the flow's cell in each way, and stops at the first that passes a test. The ways differ by
// a multiplier, for the reason given at `hash_to_bin`.
#define SEARCH(test)                                        \
    choose_cell(0 * CELLS_PER_WAY, 0x9e3779b1);             \
    read_cell();                                            \
    if (!test) {                                            \
        choose_cell(1 * CELLS_PER_WAY, 0x85ebca6b);         \
        read_cell();                                        \
        if (!test) {                                        \
            choose_cell(2 * CELLS_PER_WAY, 0xc2b2ae35);     \
            read_cell();                                    \
            if (!test) {                                    \
                choose_cell(3 * CELLS_PER_WAY, 0x27d4eb2f); \
                read_cell();                                \
            }                                               \
        }                                                   \
    }

control FlowTable(inout headers_t hdr, inout metadata_t meta, in timestamp_t now) {
    register<bit<208>, bit<20>>(FLOW_TABLE_WAYS * CELLS_PER_WAY) cells;
    // Apart from the cells, because nothing else changes when a packet follows its pin.
    register<timestamp_t, bit<20>>(FLOW_TABLE_WAYS * CELLS_PER_WAY) deadlines;
    register<bit<32>, bit<1>>(1) next_serial;
    counter<PinEvent>(PIN_EVENT_COUNT, CounterType.packets) pin_events;
    direct_counter(CounterType.packets_and_bytes) held_traffic;
    direct_counter(CounterType.packets_and_bytes) slice_traffic;

    action make_key(bit<16> epoch) {
        hdr.pin.setValid();
        hdr.pin.key = (bit<140>) hdr.flow.addresses_and_ports << 44
                      | (bit<140>) hdr.ipv4.protocol << 36
                      | (bit<140>) (hdr.mpls.label * ONE_IF(hdr.mpls.isValid(), 20)) << 16
                      | (bit<140>) epoch;
    }

    // P4Runtime cannot write registers, so the controller flushes the table by changing the epoch.
    // It is never 0, which is what an unused cell holds.
    action use_epoch(bit<16> epoch) {
        make_key(epoch);
        hdr.pin.oldest_serial = 0;
    }

    // Flows are numbered as they are learnt, and only the latest `entries` of them count.
    action use_cache(bit<16> epoch, bit<32> entries) {
        make_key(epoch);
        next_serial.read(hdr.pin.oldest_serial, 0);
        hdr.pin.oldest_serial = hdr.pin.oldest_serial |-| entries;
    }

    @id(9)
    table flow_epoch {
        actions = { use_epoch; use_cache; }
        default_action = use_epoch(1);
    }

    action choose_cell(bit<32> first_of_way, bit<32> multiplier) {
        hdr.pin.index =
            (bit<20>) (first_of_way | meta.selector * multiplier >> 32 - WAY_INDEX_BITS);
    }

    action read_cell() {
        cells.read(hdr.pin.cell, hdr.pin.index);
        deadlines.read(DEADLINE, hdr.pin.index);
    }

    action choose_deadline() {
        DEADLINE = now + (timestamp_t) meta.idle;
    }

    action write_deadline() {
        deadlines.write(hdr.pin.index, DEADLINE);
    }

    // Pins the hop that the split chose.
    action write_cell() {
        CELL_HOP = meta.next_hop ++ meta.label;
        cells.write(hdr.pin.index, hdr.pin.cell);
    }

    action learn() {
        pin_events.count(PinEvent.LEARNT);
        hdr.scratch.setValid();
        next_serial.read(hdr.scratch.number, 0);
        CELL_SERIAL = hdr.scratch.number;
        CELL_KEY = hdr.pin.key;
        write_cell();
        hdr.scratch.number = hdr.scratch.number + 1;
        next_serial.write(0, hdr.scratch.number);
    }

    // The event is a parameter so that P4Info has its type, and with it the names of all events.
    action replace_pin(PinEvent event) {
        pin_events.count(event);
        write_cell();
    }

    // Makes the keys of `pin_slices` and `pinnable_hops`.
    action unpack_pin() {
        hdr.scratch.setValid();
        hdr.scratch.next_hop = CELL_NEXT_HOP;
        hdr.scratch.label = CELL_LABEL;
        hdr.scratch.slice = (meta.selector * 0x165667b1)[31:26];
        hdr.scratch.group = meta.group;
        if (hdr.scratch.label != NO_LABEL) {
            hdr.scratch.group = NO_GROUP;
        }
    }

    action follow_pin() {
        meta.next_hop = hdr.scratch.next_hop;
        meta.label = hdr.scratch.label;
    }

    action keep_pin() {}

    action release_pin() {
        replace_pin(PinEvent.RELEASED);
        hdr.pin.setInvalid();
    }

    // The flows that a pin holds against the split's choice fall in 64 slices. The controller
    // measures the slices of an overloaded hop, and then releases as many as it must.
    @id(15)
    table pin_slices {
        key = {
            meta.group: exact @name("group");
            hdr.scratch.next_hop: exact @name("next_hop");
            hdr.scratch.label: exact @name("label");
            hdr.scratch.slice: exact @name("slice");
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
            hdr.scratch.group: exact @name("group");
            hdr.scratch.next_hop: exact @name("next_hop");
            hdr.scratch.label: exact @name("label");
        }
        actions = { follow_pin; @defaultonly replace_pin; }
        const default_action = replace_pin(PinEvent.LEARNT_AGAIN);
        counters = held_traffic;
        size = PINNABLE_HOPS_SIZE;
    }

    // A flow is learnt in its first free cell, so no expired pin of it hides its live one.
    apply {
        flow_epoch.apply();
        SEARCH(IS_OWN)
        if (IS_OWN && IS_LIVE) {
            choose_deadline();
            write_deadline();
            if (CELL_NEXT_HOP != meta.next_hop || CELL_LABEL != meta.label) {
                unpack_pin();
                switch (pin_slices.apply().action_run) {
                    keep_pin: { pinnable_hops.apply(); }
                }
            }
        } else {
            SEARCH(IS_FREE)
            if (IS_FREE) {
                choose_deadline();
                write_deadline();
                learn();
            } else {
                pin_events.count(PinEvent.NO_ROOM);
            }
            hdr.pin.setInvalid();
        }
    }
}
