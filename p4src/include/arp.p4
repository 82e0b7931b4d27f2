// ARP: answers a host's request for its gateway, so that hosts work without the controller.
// Every packet ends ingress here, as a reply or as a drop.

control Arp(inout ethernet_t ethernet, inout arp_t arp, inout scratch_t scratch,
            inout standard_metadata_t std) {
    action answer(mac_address_t mac) {
        scratch.setValid();
        scratch.address = arp.target_address;
        arp.operation = ARP_REPLY;
        arp.target_mac = arp.sender_mac;
        arp.target_address = arp.sender_address;
        arp.sender_mac = mac;
        arp.sender_address = scratch.address;
        ethernet.dst = ethernet.src;
        ethernet.src = mac;
        std.egress_spec = std.ingress_port;
        exit;
    }

    @id(8)
    table arp_answers {
        key = {
            std.ingress_port: exact @name("port");
            arp.target_address: exact @name("address");
        }
        actions = { answer; @defaultonly drop(std.egress_spec); }
        const default_action = drop(std.egress_spec, DropReason.UNANSWERED_ARP);
        size = ARP_ANSWERS_SIZE;
    }

    apply {
        if (arp.formats == ARP_ETHERNET_IPV4 && arp.operation == ARP_REQUEST) {
            arp_answers.apply();
        } else {
            drop(std.egress_spec, DropReason.UNANSWERED_ARP);
        }
    }
}
