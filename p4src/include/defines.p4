// Types and constants that the stages share.

typedef bit<9>  port_t;
typedef bit<48> mac_address_t;
typedef bit<32> ipv4_address_t;
typedef bit<20> label_t;
typedef bit<24> group_id_t;
typedef bit<16> bin_t;
typedef bit<16> next_hop_id_t;
typedef bit<48> timestamp_t;  // in microseconds
typedef bit<32> duration_t;   // in microseconds

// What `meta.reading` holds. A register that is read into it must have this type.
typedef bit<48> reading_t;

// Times are subtracted modulo the clock's range, so that a wrap-around changes nothing.
const timestamp_t LONGEST_IDLE = 0xffffffff;  // the largest duration_t
const timestamp_t HALF_CLOCK_RANGE = 48w1 << 47;  // a difference beyond it is negative

const reading_t METER_GREEN = 0;

// Start the switch with `--cpu-port 510`.
const port_t CPU_PORT = 510;
const port_t DROP_PORT = 511;

// The group of a packet whose label has already chosen its next hop.
const group_id_t NO_GROUP = 0;

// As an outgoing label, it means that the packet leaves as plain IPv4.
const label_t NO_LABEL = 0;

const bit<16> ETHERTYPE_IPV4 = 0x0800;
const bit<16> ETHERTYPE_ARP = 0x0806;
const bit<16> ETHERTYPE_MPLS = 0x8847;
const bit<16> ETHERTYPE_ECHO = 0x88b5;  // set aside for local use by IEEE 802
const bit<16> ETHERTYPE_LLDP = 0x88cc;

const bit<48> ARP_ETHERNET_IPV4 = 0x0001_0800_06_04;
const bit<16> ARP_REQUEST = 1;
const bit<16> ARP_REPLY = 2;

const bit<8> PROTOCOL_ICMP = 1;
const bit<8> PROTOCOL_TCP = 6;
const bit<8> PROTOCOL_UDP = 17;
const bit<8> PROTOCOL_OSPF = 89;

const bit<8> ICMP_ECHO_REPLY = 0;
const bit<8> ICMP_ECHO_REQUEST = 8;
const bit<8> ICMP_TIMESTAMP = 13;
const bit<8> ICMP_MASK_REPLY = 18;

// Exception codes: what a packet needs in place of being forwarded.
typedef bit<16> exception_t;
const exception_t NO_EXCEPTION = 0;
// Send an ICMP error. The high byte is its type, and the low byte its code.
const exception_t NETWORK_UNREACHABLE = 0x0300;
const exception_t HOST_UNREACHABLE = 0x0301;
const exception_t PROTOCOL_UNREACHABLE = 0x0302;
const exception_t PORT_UNREACHABLE = 0x0303;
const exception_t FRAGMENTATION_NEEDED = 0x0304;
const exception_t TIME_EXCEEDED = 0x0b00;
// The others.
const exception_t ANSWER_PING = 0xff00;
const exception_t RELAY = 0xff01;  // it is for another switch, and goes by `switch_routes`
const exception_t FOR_THIS_SWITCH = 0xff02;
const exception_t DISCARD = 0xff03;  // it has been counted already
const exception_t DROP_BROADCAST = 0xff04;
const exception_t DROP_MULTICAST = 0xff05;
const exception_t DROP_MARTIAN = 0xff06;
const exception_t DROP_LINK_LOCAL = 0xff07;  // unless the destination is the switch's own
const exception_t ASK_CONTROLLER = 0xff08;  // reactive.p4 follows the answer, if there is one yet

// How a group picks its next hop.
enum bit<3> Splitter {
    HASH = 0,
    SINGLE_HOP = 1,
    MASKS = 2,
    ROUND_ROBIN = 3
}

// As a neighbour's address, it means the one from which the port last had OSPF or ARP.
const mac_address_t LEARNT_MAC = 0;

// As a next hop's address, it means the packet's own destination.
const ipv4_address_t ON_LINK = 0;

// What gRPC adds to a packet-in, at most, and the part of the window that only probes may use.
const bit<32> PACKET_IN_OVERHEAD_BYTES = 40;
const bit<32> PROBE_RESERVE_BYTES = 16384;

// v1model's instance types.
const bit<32> NORMAL_PACKET = 0;
const bit<32> INGRESS_CLONE = 1;
const bit<32> EGRESS_CLONE = 2;

// A link's state, best first. One in hold-down works again, but not yet for long enough to trust.
typedef reading_t link_state_t;
const link_state_t LINK_UP = 0;
const link_state_t LINK_HOLD_DOWN = 1;
const link_state_t LINK_SUSPECT = 2;
const link_state_t LINK_DOWN = 3;

// Clone sessions: to every watched port, and to the CPU port.
const bit<32> ECHO_SESSION = 1;
const bit<32> NOTIFICATION_SESSION = 2;
const bit<8> ARP_COPY_FIELDS = 1;  // the field list that a copy of an ARP request keeps

// Lengths of headers.
const bit<32> PACKET_IN_BYTES = 2;
const bit<32> ETHERNET_BYTES = 14;
const bit<32> ECHO_BYTES = 2;
const int MPLS_BYTES = 4;
const int TCP_BYTES = 20;
const int UDP_BYTES = 8;
const int ICMP_BYTES = 8;
const int IPV4_BYTES = 20;
const int QUOTE_BYTES = 128;  // of a packet, in an ICMP error that has an extension
const int ICMP_EXTENSION_BYTES = 12;

// What the notification of a link's new state takes from the window for packet-ins.
const bit<32> NOTIFICATION_COST = ETHERNET_BYTES + ECHO_BYTES + PACKET_IN_OVERHEAD_BYTES;

// Indices into the `drops` counter. The controller reads the names from P4Info.
enum bit<8> DropReason {
    UNKNOWN_PORT = 0,
    TRUNCATED = 1,
    MALFORMED = 2,
    BAD_CHECKSUM = 3,
    UNSUPPORTED_ETHERTYPE = 4,
    LABEL_FROM_HOST = 5,
    TTL_EXPIRED = 6,
    UNKNOWN_LABEL = 7,
    POLICY = 8,
    NO_ROUTE = 9,
    NO_GROUP = 10,
    NO_BIN = 11,
    NO_NEXT_HOP = 12,
    UNANSWERED_ARP = 13,
    PUNT_LIMIT = 14,
    NO_MASK = 15,
    PROBE_FROM_HOST = 16,
    CONTROLLER_SILENT = 17,
    ECHO_FROM_HOST = 18,
    TOO_BIG = 19,
    TO_SENDER = 20,
    FOR_SWITCH = 21,
    BROADCAST = 22,
    MULTICAST = 23,
    MARTIAN = 24,
    NOT_ECN_CAPABLE = 25,
    HOST_UNREACHABLE = 26,
    RESOLVE_LIMIT = 27,
    OTHER_HOST = 28
}

// Indices into the `pin_events` counter.
enum bit<8> PinEvent {
    LEARNT = 0,        // a new flow or flowlet was pinned
    LEARNT_AGAIN = 1,  // a pin led to a hop that is gone, and was replaced
    NO_ROOM = 2,       // a packet found no free cell
    RELEASED = 3       // the controller had released the flow's slice
}

error { Malformed }
