"""The records of Linux hosts. They refer to each other by index, and 0 is none."""

from enum import IntEnum

from softswitch.native.memory import Array, Bytes, Struct

TAKEN = -1
"""What a check returns in place of a `LossReason`, for a frame that the host takes."""
SERIAL_WORDS = 16
"""So many words of `Stack.serials` belong to each connection."""
TIMER_BITS = 1
"""The index of a host's timer is that of what waits, followed by so many bits with a `Waiter`."""


class Waiter(IntEnum):
    """What a host's timer is for."""

    NEIGHBOUR = 0
    SOCKET = 1


class TcpState(IntEnum):
    """Where one end of a TCP connection is. The client is the one with the data."""

    LISTEN = 0
    SYN_SENT = 1
    SYN_RECEIVED = 2
    ESTABLISHED = 3
    FIN_SENT = 4
    CLOSED = 5  # by both FINs. Like TIME-WAIT, it still answers what comes late
    RESET = 6


class Interface(Struct):
    """What a host has beside its `Host` record."""

    broadcast: int  # of its subnet
    first_route: int  # its routes, the longest prefix first
    route_end: int
    ip_id: int
    error_due: float  # when its next ICMP error would be due at a steady rate
    has_listener: bool


class Route(Struct):
    """A prefix and its gateway, or 0 if it is on the link."""

    network: int
    mask: int
    via: int


class Neighbour(Struct):
    """A host's ARP entry, and the packets that wait for it."""

    next: int  # in its hash bucket
    host: int
    ip: int
    mac: int
    is_known: bool
    is_static: bool
    learned_at: float
    requests: int  # those sent for the packets that wait
    deadline: float
    head: int
    tail: int
    waiting: int


class Socket(Struct):
    """One end of a flow. The client's is at twice the connection's index, and the server's next."""

    tag: int  # the flow's, as in `Packet.flow`
    host: int
    addresses: int  # as in the frames that it sends, which behind a NAT are not the flow's
    ports: int
    ip_id: int
    has_had_duplicates: bool
    # TCP
    state: int
    isn: int
    peer_isn: int  # as it arrived
    has_ecn: bool
    retries: int  # of its SYN-ACK or its FIN
    timeout: float
    deadline: float


class Datagram(Struct):
    """The IPv4 packet that a host has in hand. Its places are in the world's `frames`."""

    host: int
    tag: int
    start: int
    transport: int
    length: int  # from there on, without the frame's padding
    used: int  # the same, without any zeros at the end
    protocol: int
    addresses: int
    is_to_own_mac: bool
    is_to_own_address: bool  # and not to a broadcast address


class Stack(Struct):
    """The state of all Linux hosts."""

    mtu: int
    has_udp_checksums: bool
    interfaces: Array[Interface]
    routes: Array[Route]
    neighbours: Array[Neighbour]
    neighbours_used: int
    neighbour_buckets: Array[int]
    packets_waiting: int  # for ARP
    sockets: Array[Socket]
    flows_opened: int
    serials: Array[int]  # a circular bitmap for each connection, of the latest stamps to arrive
    datagram: Datagram
    plain: Bytes  # the headers of a TCP segment, as `tcp` is to see them
