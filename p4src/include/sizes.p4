// Table and counter sizes. BMv2 allocates a table in full when it loads the program.

const bit<32> PORT_COUNT = 512;
const bit<32> DROP_REASON_COUNT = 32;

// Ternary look-up is linear in BMv2, so this table stays small.
const bit<32> POLICY_SIZE = 1024;
const bit<32> ROUTES_SIZE = 8192;
const bit<32> LABELS_SIZE = 4096;
const bit<32> GROUPS_SIZE = 8192;
// Room for 64 groups of 1,024 bins, or for more groups of fewer.
const bit<32> BINS_SIZE = 65536;
const bit<32> NEXT_HOPS_SIZE = 1024;
const bit<32> ARP_ANSWERS_SIZE = 4096;
