"""The pipeline's special ports and its tables, and the order in which to write those."""

from collections.abc import Mapping

from splitway.p4runtime.entries import (
    CLONE_SESSIONS,
    Operation,
)
from splitway.p4runtime.reconciler import Phase
from splitway.p4runtime.switch import Switch

CPU_PORT = 510
DROP_PORT = 511
CPU_HEADER_BYTES = 2  # of a packet-in or a packet-out
# What a switch may send before it next hears from the controller. Linux gives a connection a send
# buffer of at least 85 KiB, so the switch never blocks, even if the controller's machine is gone.
PACKET_IN_WINDOW_KIB = 56
PACKET_IN_OVERHEAD = 40  # the bytes that gRPC adds to each, at most

PORTS_TABLE = "ports"
LABELS_TABLE = "labels"
ROUTES_TABLE = "routes"
FLOWS_TABLE = "flows"
GROUPS_TABLE = "groups"
BINS_TABLE = "bins"
MASKS_TABLE = "masks"
PATHS_TABLE = "paths"
PINNABLE_TABLE = "pinnable_hops"
PIN_SLICES_TABLE = "pin_slices"
DETOURS_TABLE = "detours"
NEXT_HOPS_TABLE = "next_hops"
NEIGHBORS_TABLE = "neighbors"
NOTES_TABLE = "notes"
LEASE_TABLE = "lease"  # written apart from the desired state, so that it never waits for a commit

# These have only a default entry each.
SETTINGS = ("flow_epoch", "queue_watch", "label_marks", "echo_clock", "icmp_source", LEASE_TABLE)

# A new entry of an inner table is out of reach until something points to it, whereas a new entry
# of a steering table takes traffic at once.
_INNER = (
    PORTS_TABLE,
    "arp_answers",
    "arp_senders",
    "neighbor_arp_limits",
    "stranger_arp_limits",
    "resolve_limits",
    "punt_limits",
    NEIGHBORS_TABLE,
    NEXT_HOPS_TABLE,
    "link_rates",
    PINNABLE_TABLE,
    PIN_SLICES_TABLE,
    NOTES_TABLE,
    LABELS_TABLE,
    GROUPS_TABLE,
    BINS_TABLE,
    MASKS_TABLE,
    PATHS_TABLE,
)
_STEERING = (
    "policy",
    FLOWS_TABLE,
    DETOURS_TABLE,
    "watches",
    CLONE_SESSIONS,
    *SETTINGS,
    "addresses",
    "switch_routes",
    "daemon_ports",
)
# A path over a link needs these. One that is left over steers nothing by itself, as a mask would.
PATH_TABLES = (PORTS_TABLE, NEXT_HOPS_TABLE, LABELS_TABLE, GROUPS_TABLE, BINS_TABLE)
# Make before break: each phase is a batch of its own, which all switches finish before the next.
WRITE_PHASES: tuple[Phase, ...] = (
    [(Operation.INSERT, table) for table in _INNER],
    [(Operation.MODIFY, table) for table in _INNER + _STEERING]
    + [(Operation.INSERT, table) for table in (*_STEERING, "egresses")],
    # A route without the rules that override it could send their traffic back.
    [(Operation.INSERT, "routes")],
    # Traffic moves here, perhaps to plain IP, for which the core has only just got its routes.
    [(Operation.MODIFY, "routes"), (Operation.MODIFY, "egresses")],
    [(Operation.DELETE, "routes"), (Operation.DELETE, "egresses")],
    [(Operation.DELETE, table) for table in _STEERING],
    [(Operation.DELETE, table) for table in _INNER],
)


def ingress_port(packet_in_header: Mapping[str, int]) -> int:
    """Where a packet-in entered the switch."""
    return packet_in_header["ingress_port"]


def send_from_port(switch: Switch, port: int, frame: bytes) -> bool:
    """Have a switch transmit a frame as it is, and return whether the order was sent.

    At CPU_PORT, the frame enters the pipeline instead. It also renews the window for packet-ins.
    """
    return switch.send_packet(frame, {"egress_port": port, "window": PACKET_IN_WINDOW_KIB})
