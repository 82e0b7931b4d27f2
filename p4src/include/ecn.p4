// Explicit congestion notification: RFC 3168 for IPv4, and RFC 5129 under a label.
//
// In a network that marks, the lowest bit of a label's traffic class is the mark. Egress sets it,
// a swap keeps it, and the pop copies it to IPv4. In any other network that bit comes from the
// DSCP like the two above it, so both ends of an LSP must be told which kind theirs is.

const bit<2> NOT_ECT = 0;  // the transport is not ECN-capable
const bit<2> CONGESTION_EXPERIENCED = 3;
const bit<3> LABEL_MARK = 1;

#define LABEL_HAS_MARK ((hdr.mpls.traffic_class & LABEL_MARK) != 0)

// Before a pop: hands the label's mark down to IPv4.
control LabelMarks(inout headers_t hdr, inout standard_metadata_t std) {
    action ignore_marks() {}

    action copy_marks() {}

    @id(26)
    table label_marks {
        actions = { ignore_marks; copy_marks; }
        default_action = ignore_marks();
    }

    apply {
        if (LABEL_HAS_MARK) {
            switch (label_marks.apply().action_run) {
                copy_marks: {
                    // Only a loss can tell its sender. Our own egress never marks such a packet.
                    if (hdr.ipv4.ecn == NOT_ECT) {
                        drop(std.egress_spec, DropReason.NOT_ECN_CAPABLE);
                    }
                    hdr.ipv4.ecn = CONGESTION_EXPERIENCED;
                }
            }
        }
    }
}
