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

// Counts the drop, and leaves the packet to icmp.p4, which turns it into an error for its sender.
action drop_with_icmp(out exception_t exception, in DropReason reason, in exception_t icmp_error) {
    drops.count(reason);
    exception = icmp_error;
}
