// ARP: answers a host's request for its gateway, so that hosts work without the controller, and
// reports what the hosts of a connected subnet send, so that the controller learns where they are.
// Every packet ends ingress here, as a reply, as a packet-in or as a drop.

#define IS_REPORTED hdr.scratch.flag

control Arp(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    // Each port has two limits, so that a flood from ever new addresses neither reaches other
    // ports, nor drowns the answers by which the known neighbours keep their entries.
    meter<port_t>(PORT_COUNT, MeterType.packets) neighbor_arp_limits;
    meter<port_t>(PORT_COUNT, MeterType.packets) stranger_arp_limits;
    PacketInWindow(false) window;
    ToController() to_controller;

    action from_neighbor() {
        neighbor_arp_limits.execute_meter(std.ingress_port, meta.reading);
    }

    action from_stranger() {
        stranger_arp_limits.execute_meter(std.ingress_port, meta.reading);
    }

    // It has each port's subnets, and the addresses in them that `neighbors` has.
    @id(28)
    table arp_senders {
        key = {
            std.ingress_port: exact @name("port");
            hdr.arp.sender_address: lpm @name("address");
        }
        actions = { from_neighbor; from_stranger; @defaultonly NoAction; }
        const default_action = NoAction();
        size = ARP_SENDERS_SIZE;
    }

    action answer(mac_address_t mac) {
        hdr.scratch.address = hdr.arp.target_address;
        hdr.arp.operation = ARP_REPLY;
        hdr.arp.target_mac = hdr.arp.sender_mac;
        hdr.arp.target_address = hdr.arp.sender_address;
        hdr.arp.sender_mac = mac;
        hdr.arp.sender_address = hdr.scratch.address;
        hdr.ethernet.dst = hdr.ethernet.src;
        hdr.ethernet.src = mac;
        std.egress_spec = std.ingress_port;
    }

    @id(8)
    table arp_answers {
        key = {
            std.ingress_port: exact @name("port");
            hdr.arp.target_address: exact @name("address");
        }
        actions = { answer; @defaultonly NoAction; }
        const default_action = NoAction();
        size = ARP_ANSWERS_SIZE;
    }

    // The copy is of the request as it arrived. Egress makes a packet-in of it.
    action report_copy() {
        ARP_COPY_PORT = (next_hop_id_t) std.ingress_port;
        clone_preserving_field_list(CloneType.I2E, NOTIFICATION_SESSION, ARP_COPY_FIELDS);
    }

    apply {
        if (hdr.arp.formats == ARP_ETHERNET_IPV4) {
            hdr.scratch.setValid();
            IS_REPORTED = 0;
            if (arp_senders.apply().hit) {
                if (meta.reading == METER_GREEN) {
                    window.apply(hdr.scratch, std);
                }
            }
            if (hdr.arp.operation == ARP_REQUEST) {
                if (arp_answers.apply().hit) {
                    if (IS_REPORTED == 1) {
                        report_copy();
                    }
                    exit;
                }
            }
            if (IS_REPORTED == 1) {
                to_controller.apply(hdr.packet_in, std);
                exit;
            }
        }
        drop(std.egress_spec, DropReason.UNANSWERED_ARP);
    }
}
