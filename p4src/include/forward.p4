// The decision that look-up and split exist to make. NO_LABEL pushes none, or pops the one there.

action forward(out next_hop_id_t chosen_next_hop, out label_t chosen_label,
               next_hop_id_t next_hop, label_t label) {
    chosen_next_hop = next_hop;
    chosen_label = label;
}
