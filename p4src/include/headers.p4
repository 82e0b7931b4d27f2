// Headers, and the metadata that one stage leaves for the next.
//
// BMv2 clears every field of metadata for every packet, used or not, and that costs as much as all
// the actions together. Each local variable is such a field, and so is each computed argument of an
// extern, once for every place that its action is used.

@controller_header("packet_in")
header packet_in_t {
    port_t ingress_port;
    bit<7> padding;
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

// P4 cannot make a header whose length varies, so a short quote is padded with some of these.
header zeros_64_t { bit<512> zeros; }
header zeros_32_t { bit<256> zeros; }
header zeros_16_t { bit<128> zeros; }
header zeros_8_t { bit<64> zeros; }
header zeros_4_t { bit<32> zeros; }
header zeros_2_t { bit<16> zeros; }
header zeros_1_t { bit<8> zeros; }

// RFC 4884's header, and RFC 4950's object with one label.
header icmp_extension_t {
    bit<16> version;
    bit<16> checksum;
    bit<32> object;
    bit<32> label_entry;
}

struct headers_t {
    packet_in_t packet_in;
    packet_out_t packet_out;
    ethernet_t ethernet;
    echo_t echo;
    arp_t arp;
    mpls_t mpls;
    ipv4_t error_ipv4;  // an ICMP error is these two, in front of the packet that caused it
    icmp_t error_icmp;
    ipv4_t ipv4;
    ipv4_options_t ipv4_options;
    l4_ports_t l4_ports;
    icmp_t icmp;
    quote_t quote;
    zeros_64_t zeros_64;
    zeros_32_t zeros_32;
    zeros_16_t zeros_16;
    zeros_8_t zeros_8;
    zeros_4_t zeros_4;
    zeros_2_t zeros_2;
    zeros_1_t zeros_1;
    icmp_extension_t icmp_extension;
}

struct metadata_t {
    // From the parser. The ports are zero in fragments and in protocols other than TCP and UDP.
    bit<16> src_port;
    bit<16> dst_port;
    bit<8> ttl;  // of the outermost header
    label_t arriving_label;

    // From admission.
    bool is_from_host;
    timestamp_t next_tick;

    // From any stage.
    exception_t exception;

    // From the look-up. A label can also lead straight to a next hop, without a group.
    bool wants_route;
    bool wants_controller;
    group_id_t group;

    // From the group.
    bit<32> crc;  // of the addresses and the ports, for the bins and the flow table
    bin_t bin;
    ipv4_address_t masked_address;
    bool is_round_robin;
    duration_t idle;  // the idle timeout of a pinned flow or flowlet, or 0 for no pinning

    // From the split: where the packet goes, and the label that it leaves with.
    next_hop_id_t next_hop;
    label_t label;
    bool was_pinned;

    // From the next hop.
    bool ipv4_changed;
    bit<16> ip_mtu;  // the largest IPv4 packet that its link takes, with room for the label

    // Never set: they give the `notes` table its key.
    bit<8> note_kind;
    bit<80> note_subject;
}
