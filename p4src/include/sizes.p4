// Table and counter sizes. BMv2 allocates a table in full when it loads the program.

const bit<32> PORT_COUNT = 512;
const bit<32> DROP_REASON_COUNT = 32;
const bit<32> PIN_EVENT_COUNT = 4;

// Ternary look-up is linear in BMv2, so these two stay small.
const bit<32> POLICY_SIZE = 1024;
const bit<32> MASKS_SIZE = 4096;

#ifdef WITH_MANY_ROUTES
const bit<32> ROUTES_SIZE = 131072;
#else
const bit<32> ROUTES_SIZE = 8192;
#endif
const bit<32> EGRESSES_SIZE = 4096;
const bit<32> LABELS_SIZE = 4096;
const bit<32> GROUPS_SIZE = 8192;  // a power of two
// Room for 64 groups of 1,024 bins, or for more groups of fewer.
const bit<32> BINS_SIZE = 65536;
const bit<32> NEXT_HOPS_SIZE = 1024;
const bit<32> NEIGHBORS_SIZE = 8192;
const bit<32> ARP_ANSWERS_SIZE = 4096;
const bit<32> ARP_SENDERS_SIZE = NEIGHBORS_SIZE + ARP_ANSWERS_SIZE;  // a subnet has an answer
const bit<32> PATHS_SIZE = 4096;
const bit<32> FLOWS_SIZE = 16384;
const bit<32> PINNABLE_HOPS_SIZE = 8192;
const bit<32> PIN_SLICES_SIZE = 4096;
const bit<32> DETOURS_SIZE = 8192;
const bit<32> NOTES_SIZE = 8192;
const bit<32> ADDRESSES_SIZE = 2048;
const bit<32> SWITCH_ROUTES_SIZE = 16384;

// The flow table is set-associative: flow_table.p4 probes one cell of each way in turn.
const bit<32> FLOW_TABLE_WAYS = 4;
const bit<8> WAY_INDEX_BITS = 14;
const bit<32> CELLS_PER_WAY = 32w1 << WAY_INDEX_BITS;
