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

const timestamp_t LONGEST_IDLE = 0xffffffff;
const timestamp_t HALF_OF_TIME = 48w1 << 47;  // a difference beyond it is negative
const bit<2> METER_GREEN = 0;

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
const bit<8> ICMP_UNREACHABLE = 3;
const bit<8> ICMP_ECHO_REQUEST = 8;
const bit<8> ICMP_TIME_EXCEEDED = 11;
const bit<8> ICMP_TIMESTAMP = 13;
const bit<8> ICMP_MASK_REPLY = 18;

// What a packet needs in place of being forwarded. That of an error is its ICMP type and code.
typedef bit<16> errand_t;
const errand_t NO_ERRAND = 0;
const errand_t NETWORK_UNREACHABLE = 0x0300;
const errand_t HOST_UNREACHABLE = 0x0301;
const errand_t PROTOCOL_UNREACHABLE = 0x0302;
const errand_t PORT_UNREACHABLE = 0x0303;
const errand_t FRAGMENTATION_NEEDED = 0x0304;
const errand_t TIME_EXCEEDED = 0x0b00;
const errand_t ANSWER_PING = 0xff00;
const errand_t RELAY = 0xff01;  // it is from a switch, or for one
const errand_t FOR_THIS_SWITCH = 0xff02;
const errand_t DISCARD = 0xff03;  // it has been counted already
const errand_t DROP_BROADCAST = 0xff04;
const errand_t DROP_MULTICAST = 0xff05;
const errand_t DROP_MARTIAN = 0xff06;
const errand_t DROP_LINK_LOCAL = 0xff07;  // unless the destination is the switch's own

// As a neighbour's address, it means the one from which the port last had OSPF or ARP.
const mac_address_t LEARNT_MAC = 0;

// What gRPC adds to a packet-in, at most, and the part of the window that only probes may use.
const bit<32> PACKET_IN_OVERHEAD_BYTES = 40;
const bit<32> PROBE_RESERVE_BYTES = 16384;

// v1model's instance types.
const bit<32> NOT_A_COPY = 0;
const bit<32> INGRESS_CLONE = 1;
const bit<32> EGRESS_CLONE = 2;

// What a switch knows of a link, best first. One that is holding has only lately come back.
typedef bit<2> health_t;
const health_t SOUND = 0;
const health_t HOLDING = 1;
const health_t DEAD = 2;

// Clone sessions: to every watched port, and to the CPU port.
const bit<32> ECHO_SESSION = 1;
const bit<32> NOTICE_SESSION = 2;

const bit<32> PACKET_IN_BYTES = 2;
const bit<32> ETHERNET_BYTES = 14;
const bit<32> ECHO_BYTES = 2;
const bit<32> NOTICE_COST = ETHERNET_BYTES + ECHO_BYTES + PACKET_IN_OVERHEAD_BYTES;
const bit<32> MPLS_BYTES = 4;
const bit<16> TCP_BYTES = 20;
const bit<16> UDP_BYTES = 8;
const bit<16> ICMP_BYTES = 8;
const bit<16> IPV4_BYTES = 20;
const bit<16> QUOTE_BYTES = 128;  // of a packet, in an ICMP error that has an extension
const bit<16> ICMP_EXTENSION_BYTES = 12;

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
    MARTIAN = 24
}

// Indices into the `pin_events` counter.
enum bit<8> PinEvent {
    LEARNT = 0,
    LEARNT_AGAIN = 1,
    NO_ROOM = 2,
    RELEASED = 3
}

error { Malformed }
