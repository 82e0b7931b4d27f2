// What stands in for link_watch.p4 and detour.p4 in a profile without fast reroute.

control EchoClock(in echo_t echo, inout metadata_t meta, in timestamp_t now) {
    apply {}
}

// A neighbour with another profile may send echoes. They are no traffic.
control EchoArrival(inout ethernet_t ethernet, inout echo_t echo, inout metadata_t meta,
                    inout standard_metadata_t std) {
    apply {
        discard_uncounted(std.egress_spec);
    }
}

control Detour(inout scratch_t scratch, inout metadata_t meta) {
    apply {}
}
