// Headers, and the metadata that one stage leaves for the next.
//
// For every packet, BMv2 clears each field of metadata and invalidates each header, used or not.
// Either costs about as much as a table. A local variable is such a field, and so is a computed
// argument of an extern. So the program has no local variables, and keeps few things in metadata.
// The rest is in three headers that are never emitted: BMv2 clears their fields only in `setValid`.

@controller_header("packet_in")
header packet_in_t {
    port_t ingress_port;
    bit<1> is_unresolved;  // it waits for a MAC address, as neighbors.p4 describes
    bit<6> padding;
}

@controller_header("packet_out")
header packet_out_t {
    port_t egress_port;  // CPU_PORT sends the packet through the pipeline instead
    bit<7> window;       // KiB of packet-ins that may follow, or 0 for any amount
}

header ethernet_t {
    mac_address_t dst;
    mac_address_t src;
    bit<16> ethertype;
}

// The liveness message of link_watch.p4, which plays the part of a BFD control packet.
header echo_t {
    port_t port;           // of the switch that sent it
    bit<1> is_clock;       // it may start a tick in the neighbour
    bit<1> wants_reply;
    bit<1> has_timed_out;  // the sender hears nothing on this link: a remote defect indication
    bit<1> is_down;        // the sender's verdict on the link, for its controller
    bit<3> padding;
}

header arp_t {
    bit<48> formats;  // the hardware and protocol types, and their lengths
    bit<16> operation;
    mac_address_t sender_mac;
    ipv4_address_t sender_address;
    mac_address_t target_mac;
    ipv4_address_t target_address;
}

header mpls_t {
    label_t label;
    bit<3> traffic_class;
    bit<1> bottom_of_stack;
    bit<8> ttl;
}

header ipv4_t {
    bit<4> version;
    bit<4> ihl;
    bit<6> dscp;
    bit<2> ecn;
    bit<16> total_length;
    bit<16> identification;
    bit<2> flags;
    // More-fragments and the offset, together: zero only in a datagram that is whole.
    bit<14> fragment;
    bit<8> ttl;
    bit<8> protocol;
    bit<16> checksum;
    ipv4_address_t src;
    ipv4_address_t dst;
}

header ipv4_options_t {
    varbit<320> options;
}

// The start of TCP or UDP, as far as an ICMP error must quote it.
header l4_ports_t {
    bit<16> src;
    bit<16> dst;
    bit<32> rest;
}

header icmp_t {
    bit<8> type;
    bit<8> code;
    bit<16> checksum;
    bit<32> rest;
}

// The rest of a packet's first 128 bytes, for an ICMP error to quote. To save time, it is not
// parsed in TCP or UDP whose TTL is above 1.
header quote_t {
    varbit<864> bytes;
}

// The IPv4 and ICMP headers of an error, in front of the packet that caused it.
header icmp_error_t {
    bit<16> version_to_ecn;
    bit<16> total_length;
    bit<48> identification_to_protocol;
    bit<16> ipv4_checksum;
    ipv4_address_t src;
    ipv4_address_t dst;
    bit<16> type_and_code;
    bit<16> checksum;
    bit<32> rest;
}

// The zeros that pad a short quote, and then RFC 4884's extension. P4 cannot make a header whose
// length varies, so the extension is shifted to its place, and what follows it is truncated.
typedef bit<((QUOTE_BYTES - IPV4_BYTES + ICMP_EXTENSION_BYTES) * 8)> icmp_trailer_bits_t;
header icmp_trailer_t {
    icmp_trailer_bits_t bytes;
}

// What a flow is hashed by. p4c would copy each field of a list into a variable of its own.
header flow_t {
    bit<96> addresses_and_ports;
}

// The flow table's look-up, which flow_table.p4 explains.
header pin_t {
    bit<140> key;
    bit<20> index;
    bit<208> cell;
    bit<32> oldest_serial;
}

// The variables of the rare paths. A stage makes it valid before it uses them.
header scratch_t {
    bit<32> bytes;
    bit<32> varbit_length;
    bit<32> number;
    ipv4_address_t address;
    timestamp_t time;
    group_id_t group;
    next_hop_id_t next_hop;
    label_t label;
    bin_t turn;
    bit<6> slice;
    link_state_t link_state;
    bit<16> heard;
    bit<16> missed;
    bit<1> flag;
    bit<1> is_idle;
    bit<4> padding;
    // Never set: they give the `notes` table its key.
    bit<8> note_kind;
    bit<80> note_subject;
}

struct headers_t {
    packet_in_t packet_in;
    packet_out_t packet_out;
    ethernet_t ethernet;
    echo_t echo;
    arp_t arp;
    mpls_t mpls;
    ipv4_t ipv4;
    ipv4_options_t ipv4_options;
    l4_ports_t l4_ports;  // not in fragments, so that all those of a datagram take one path
#ifdef WITH_ICMP
    icmp_error_t icmp_error;
    icmp_t icmp;
    quote_t quote;
    icmp_trailer_t icmp_trailer;
#endif

    // Never emitted.
    flow_t flow;
    pin_t pin;
    scratch_t scratch;
}

// The widths add up to whole bytes. If they did not, p4c would add a field as padding.
struct metadata_t {
    // From any stage.
    exception_t exception;
    reading_t reading;  // what a register or a meter has just given, for the stage that asked

    // From admission. A rule clears it, since what a rule matches may go back to its host.
    bool is_from_host;

    // From the look-up. A label or a route can also lead straight to a next hop, without a group.
    group_id_t group;

    // From the group.
    Splitter splitter;
    // The address for `masks` to match, or the CRC once `hdr.flow` is valid. After the split, it
    // is free for neighbors.p4, and then for egress.
    bit<32> selector;
    bin_t bin;
    duration_t idle;  // the idle timeout of a pinned flow or flowlet, or 0 for no pinning

    // From the split: where the packet goes, and the label that it leaves with.
    @field_list(ARP_COPY_FIELDS)
    next_hop_id_t next_hop;
    label_t label;
}

// ARP has no next hop, so that field takes a request's ingress port to the controller's copy.
#define ARP_COPY_PORT meta.next_hop

// 1 or 0. A product with it is a choice that needs no variable, as `?:` would.
#define ONE_IF(condition, width) ((bit<width>) (bit<1>) (condition))

#define SWAP_MACS(ethernet)      \
    meta.reading = ethernet.dst; \
    ethernet.dst = ethernet.src; \
    ethernet.src = meta.reading
