// The one way to drop a packet, so that every drop is counted by its reason.

counter<DropReason>(DROP_REASON_COUNT, CounterType.packets_and_bytes) drops;

// It does without mark_to_drop(), because p4c would copy all the standard metadata in and out.
action drop(out port_t egress_spec, DropReason reason) {
    drops.count(reason);
    egress_spec = DROP_PORT;
    exit;
}

// For what is no traffic, or has been counted already.
action discard_uncounted(out port_t egress_spec) {
    egress_spec = DROP_PORT;
    exit;
}

// A drop of which the sender is told.
action refuse(out errand_t errand, in DropReason reason, in errand_t message) {
    drops.count(reason);
    errand = message;
}
