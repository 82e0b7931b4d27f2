// Splitway: traffic engineering for BMv2's v1model. This file only composes the stages.
//
//                      ┌─ IPv4 ─► policy ─► routes ─► egresses ─┐ (flows, or the controller)
//   parser ─► admission┤                     ▲ pop              ├─► groups ─► bins or masks ─┐
//                      └─ MPLS ─► labels ────┴──────────────────┘                            │
//                                      neighbours ◄─ next hop ◄─ detour ◄─ flow table ◄──────┘
//
// A stage either hands the packet on or ends ingress with `exit`, so no stage asks whether an
// earlier one failed. A miss drops the packet and counts the reason.
//
// A packet that cannot simply be forwarded, such as one whose TTL has run out, gets an exception
// code in `meta.exception`. It skips the stages that remain, and is the only kind that reaches the
// last two, `martians` and `icmp`: a router's slow path, here inside the pipeline.

// In this version, an extern's index has a type of its own. A cast would cost BMv2 an assignment.
#define V1MODEL_VERSION 20200408

#include <core.p4>
#include <v1model.p4>

#include "include/profiles.p4"
#include "include/defines.p4"
#include "include/sizes.p4"
#include "include/headers.p4"
#include "include/parser.p4"
#include "include/checksum.p4"
#include "include/drop.p4"
#include "include/forward.p4"
#include "include/controller_state.p4"
#include "include/cpu_port.p4"
#include "include/arp.p4"
#include "include/local.p4"

#ifdef WITH_PROTECTION
#include "include/link_watch.p4"
#include "include/detour.p4"
#else
#include "include/no_protection.p4"
#endif

#ifdef WITH_ICMP
#include "include/icmp.p4"
#else
#include "include/no_icmp.p4"
#endif

#include "include/admission.p4"
#include "include/reactive.p4"
#include "include/lookup.p4"
#include "include/flow_table.p4"
#include "include/split.p4"
#include "include/ecn.p4"
#include "include/neighbors.p4"
#include "include/next_hop.p4"
#include "include/martians.p4"
#include "include/egress.p4"

control IngressPipe(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    PacketOut() packet_out_stage;
    Admission() admission;
    Lookup() lookup;
    Split() split;
    Detour() detour;
    NextHop() next_hop;
    Martians() martians;
    Icmp() icmp;

    apply {
        packet_out_stage.apply(hdr, std);
        admission.apply(hdr, meta, std);
        if (meta.exception == NO_EXCEPTION) {
            lookup.apply(hdr, meta, std);
        }
        if (meta.exception == NO_EXCEPTION) {
            split.apply(hdr, meta, std);
            detour.apply(hdr.scratch, meta);
            next_hop.apply(hdr, meta, std);
        }
        martians.apply(meta.exception, std);
        icmp.apply(hdr, meta, std);
    }
}

V1Switch(PacketParser(), ChecksumVerifier(), IngressPipe(), EgressPipe(), ChecksumUpdater(),
         PacketDeparser()) main;
