// Detour: fast reroute. If the link to the primary next hop is not up, the packet takes the first
// of the alternates whose link is in the best state. The stage never drops.
//
// An alternate is another hop of the same LSP or group, a loop-free alternate (LFA), or a backup
// LSP. Backup LSPs have no entries here, so a packet moves to one at most once, and cannot loop. A
// packet with nowhere else to go is still sent to its primary, which makes a false alarm harmless.

#define BEST_STATE meta.reading

control Detour(inout scratch_t scratch, inout metadata_t meta) {
    counter<next_hop_id_t>(NEXT_HOPS_SIZE, CounterType.packets_and_bytes) detoured;

    action try_hop(next_hop_id_t next_hop, label_t label) {
        link_states.read(scratch.link_state, next_hop);
        if (scratch.link_state < BEST_STATE) {
            BEST_STATE = scratch.link_state;
            meta.next_hop = next_hop;
            meta.label = label;
        }
    }

    action detour(next_hop_id_t first_hop, label_t first_label,
                  next_hop_id_t second_hop, label_t second_label,
                  next_hop_id_t last_hop, label_t last_label) {
        scratch.setValid();
        scratch.next_hop = meta.next_hop;
        try_hop(first_hop, first_label);
        try_hop(second_hop, second_label);
        try_hop(last_hop, last_label);
        if (meta.next_hop != scratch.next_hop) {
            detoured.count(scratch.next_hop);
        }
    }

    @id(20)
    table detours {
        key = {
            meta.group: exact @name("group");
            meta.next_hop: exact @name("next_hop");
            meta.label: exact @name("label");
        }
        actions = { detour; @defaultonly NoAction; }
        const default_action = NoAction();
        size = DETOURS_SIZE;
    }

    apply {
        link_states.read(BEST_STATE, meta.next_hop);
        if (BEST_STATE != LINK_UP) {
            // A label names the packet's FEC, whichever group gave it.
            if (meta.label != NO_LABEL) {
                meta.group = NO_GROUP;
            }
            detours.apply();
        }
    }
}
