// Admission: counts what arrives, drops what is damaged, and takes out ARP, OSPF, echoes and LLDP.
//
// What passes is a valid IPv4 packet, labelled or not, from a known port. Unless it has an
// exception code, its TTL is above 1.

#define LACKS(header_bytes) ((bit<32>) hdr.ipv4.total_length + (header_bytes) > std.packet_length)
#define IS_CUT_SHORT \
    (LACKS(ETHERNET_BYTES) || (hdr.mpls.isValid() && LACKS(ETHERNET_BYTES + MPLS_BYTES)))
#define IS_UNICAST_FRAME (hdr.ethernet.isValid() && hdr.ethernet.dst[40:40] == 0)

control Admission(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    counter<port_t>(PORT_COUNT, CounterType.packets_and_bytes) received;
    Arp() arp;
    OspfDaemon() daemon;
    LocalDelivery() local;
    EchoClock() echo_clock;
    EchoArrival() echo_arrival;
    PacketIn(true) probe_in;

    action host_port() {
        meta.is_from_host = true;
        received.count(std.ingress_port);
    }

    // A port with a connected subnet, at which the switch has this MAC address.
    action subnet_port(mac_address_t mac) {
        host_port();
        meta.reading = mac;
    }

    action core_port() {
        if (!hdr.echo.isValid()) {
            received.count(std.ingress_port);
        }
#ifdef WITH_PROTECTION
        last_heard.write(std.ingress_port, hdr.ethernet.ethertype);
#endif
    }

    // What the OSPF daemon sends leaves as it is, but for an IPv4 checksum that is computed anew.
    action daemon_port(port_t port) {
        std.egress_spec = port;
        exit;
    }

    // Neighbours go on probing a switch that has restarted. That is no traffic, and is not counted.
    action unknown_port() {
        // On BMv2, the fields of a header that is not valid are those of some earlier packet.
        if (!hdr.echo.isValid()
                && !(hdr.ethernet.isValid() && hdr.ethernet.ethertype == ETHERTYPE_LLDP)) {
            drops.count(DropReason.UNKNOWN_PORT);
        }
        std.egress_spec = DROP_PORT;
        exit;
    }

    @id(1)
    table ports {
        key = { std.ingress_port: exact @name("port"); }
        actions = { host_port; subnet_port; core_port; daemon_port; @defaultonly unknown_port; }
        const default_action = unknown_port();
        size = PORT_COUNT;
    }

    apply {
        switch (ports.apply().action_run) {
            host_port: {
                // A host that could choose a label could bypass the policy.
                if (hdr.mpls.isValid()) {
                    drop(std.egress_spec, DropReason.LABEL_FROM_HOST);
                }
            }
            subnet_port: {
                if (hdr.mpls.isValid()) {
                    drop(std.egress_spec, DropReason.LABEL_FROM_HOST);
                } else if (hdr.ethernet.dst != meta.reading && IS_UNICAST_FRAME) {
                    // A bridge floods what is for others, and routing that would duplicate it.
                    drop(std.egress_spec, DropReason.OTHER_HOST);
                }
            }
        }
        echo_clock.apply(hdr.echo, meta, std.ingress_global_timestamp);
        // One test lets sound TCP and UDP past all the others.
        if (!hdr.l4_ports.isValid() || std.checksum_error == 1 || IS_CUT_SHORT) {
            if (std.parser_error == error.PacketTooShort || (hdr.ipv4.isValid() && IS_CUT_SHORT)) {
                drop(std.egress_spec, DropReason.TRUNCATED);
            } else if (std.parser_error != error.NoError) {
                drop(std.egress_spec, DropReason.MALFORMED);
            } else if (std.checksum_error == 1) {
                drop(std.egress_spec, DropReason.BAD_CHECKSUM);
            }
            daemon.apply(hdr, std);
            if (hdr.arp.isValid()) {
                arp.apply(hdr, meta, std);
            } else if (hdr.echo.isValid()) {
                if (meta.is_from_host) {
                    drop(std.egress_spec, DropReason.ECHO_FROM_HOST);
                }
                echo_arrival.apply(hdr.ethernet, hdr.echo, meta, std);
            } else if (hdr.ethernet.ethertype == ETHERTYPE_LLDP) {
                if (meta.is_from_host) {
                    // A host that could send probes could keep a dead link in use.
                    drop(std.egress_spec, DropReason.PROBE_FROM_HOST);
                }
                probe_in.apply(hdr, std);
                exit;
            } else if (!hdr.ipv4.isValid()) {
                drop(std.egress_spec, DropReason.UNSUPPORTED_ETHERTYPE);
            }
        }
        local.apply(hdr, meta);
    }
}
