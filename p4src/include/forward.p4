// The decision that look-up and split exist to make: a next hop, and the label to leave with.
// With NO_LABEL, the packet leaves as plain IPv4, and loses any label that it came with.

action forward(out next_hop_id_t chosen_next_hop, out label_t chosen_label,
               next_hop_id_t next_hop, label_t label) {
    chosen_next_hop = next_hop;
    chosen_label = label;
}
