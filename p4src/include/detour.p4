// Detour: a packet whose next hop is not sound takes the first of its healthiest alternatives.
//
// An alternative is another hop of the same label or group, or a backup label. Those have no
// entries here, so a packet moves to one at most once, and cannot loop. A packet with nowhere else
// to go is still sent to its dead hop, which makes a false alarm harmless.

control Detour(inout metadata_t meta) {
    counter<next_hop_id_t>(NEXT_HOPS_SIZE, CounterType.packets_and_bytes) detoured;

    health_t best;
    health_t health;
    next_hop_id_t meant;

    action try_hop(next_hop_id_t next_hop, label_t label) {
        hop_health.read(health, next_hop);
        if (health < best) {
            best = health;
            meta.next_hop = next_hop;
            meta.label = label;
        }
    }

    action detour(next_hop_id_t first_hop, label_t first_label,
                  next_hop_id_t second_hop, label_t second_label,
                  next_hop_id_t last_hop, label_t last_label) {
        meant = meta.next_hop;
        try_hop(first_hop, first_label);
        try_hop(second_hop, second_label);
        try_hop(last_hop, last_label);
        if (meta.next_hop != meant) {
            detoured.count(meant);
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
        hop_health.read(best, meta.next_hop);
        if (best != SOUND) {
            // A label says where a packet is going, whichever group gave it.
            if (meta.label != NO_LABEL) {
                meta.group = NO_GROUP;
            }
            detours.apply();
        }
    }
}
