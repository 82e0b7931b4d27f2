"""The records that hold a simulation's state. They refer to each other by index, and 0 is none."""

from enum import IntEnum, auto

from softswitch.native.memory import Array, Bytes, Struct
from softswitch.queues import Queues
from softswitch.state import Running
from splitway.simulator.engine.native.flow_state import Traffic
from splitway.simulator.engine.native.ledger_state import Ledger


class EventKind(IntEnum):
    """What happens at an event."""

    FRAME_ARRIVES = 0  # at the far end of a link
    FLOW_STARTS = 1
    APPLICATION_WRITES = 2
    RTO_TIMER = 3
    PORT_FREES = 4  # for the first packet that waits at a link's near end
    HOST_TIMER = 5  # of a Linux host
    INBOX = 6


class PortKind(IntEnum):
    """What a switch's port leads to."""

    UNUSED = 0
    LINK = 1
    HOST = 2  # one that has no link, and so no limit
    PYTHON = 3


class LossReason(IntEnum):
    """Why a packet is lost. Results show these names in lower case."""

    PIPELINE = 0  # the switch's own counters say why
    SWITCH_DOWN = 1
    LINK_DOWN = 2
    TOO_BIG = 3
    LINK_LOSS = 4
    QUEUE_FULL = 5
    STRAY = 6  # it reached a host that is no end of its flow
    # Under a user's program.
    PROGRAM = auto()
    NO_CABLE = auto()
    NO_CONTROLLER = auto()
    CONTROLLER = auto()  # it has had the packet, and not sent it back
    # What a Linux host refuses.
    WRONG_MAC = auto()
    UNKNOWN_ETHERTYPE = auto()
    BAD_LENGTH = auto()
    BAD_IPV4_HEADER = auto()
    BAD_IPV4_CHECKSUM = auto()
    WRONG_ADDRESS = auto()
    MARTIAN_SOURCE = auto()
    FRAGMENT = auto()
    BAD_TRANSPORT_CHECKSUM = auto()
    CLOSED_PORT = auto()  # or a protocol that it does not know
    BAD_SEGMENT = auto()  # TCP's flags or numbers do not fit the connection
    ALTERED_PAYLOAD = auto()  # under a checksum that is right, or absent
    # What it cannot send.
    NO_ROUTE = auto()
    NO_ARP_REPLY = auto()
    HOST_DOWN = auto()  # an event has stopped the host that sends it, or that it is for


REASON_COUNT = len(LossReason)
NO_LINK = -1
NO_FLOW = -1
"""The `Packet.flow` of what a host sends beside its flows, such as ARP or a plug-in's frame."""


class Event(Struct):
    """A node of the event queue."""

    time: float
    order: int  # breaks ties
    subject: int  # its kind, and the index of its link or connection: see `events.subject_of`


class Packet(Struct):
    """A frame that is on its way to a switch's `port`, or has come in there and waits to leave.

    Its bytes are in its slot of the world's `frames`.
    """

    next: int  # in its queue, or in the free list
    start: int
    length: int
    zeros_from: int  # its slot has only zeros from here on, whichever packets it has held
    switch: int
    port: int
    is_traffic: bool  # whether it is a host's, and so counts as load and as a loss
    flow: int  # a Linux host's tag, which copies inherit and no program can see; 0 if unknown
    # On its way.
    order: int  # that of the event of its arrival
    departure: float  # when its last bit has been sent
    # While it waits.
    queued_at: float
    enq_qdepth: int
    priority: int  # only at a port with several queues


class Link(Struct):
    """One direction of a link. Its list from `head` to `tail` has the packets on their way."""

    head: int
    tail: int
    busy_until: float  # when the last of them has been sent
    seconds_per_byte: float
    delay: float
    is_sending_traffic: bool  # whether that one is a host's
    # The far end: a switch and its port, or else a host.
    switch: int
    port: int
    is_to_host: bool
    host: int
    # The near end, if that is a switch, and the packets that wait for its egress.
    near_switch: int
    near_port: int
    waiting: int
    first_waiting: int
    last_waiting: int
    dequeue_order: int  # that of the event at which the first leaves
    priority_queues: int  # 0 if it has only one
    first_queue: int  # among the world's `priority_queues`
    is_cut: bool
    loss: float
    mtu: int  # 0 for no limit
    # These totals are of the hosts' frames. The first counts all that came to the link, and the
    # others those that it has taken for sending.
    offered_octets: int
    carried_bits: int
    packets: int
    seconds_queued: float


class PriorityQueue(Struct):
    """One of a port's several queues: how many packets wait in it, and the last of them."""

    waiting: int
    last: int


class Port(Struct):
    """A switch's port: its `PortKind`, and the index of its link or of its host."""

    kind: int
    index: int


class Switch(Struct):
    """A device and its ports."""

    running: Running
    queues: Queues
    ports: Array[Port]


class Loss(Struct):
    """The packets that one place has lost for one reason since Python last looked."""

    count: int
    first_at: float
    last_at: float


class World(Struct):
    """The whole simulation. Only Python allocates, so it grows the arrays between events."""

    now: float
    events: Array[Event]
    event_count: int
    event_leaves: int  # the size of the tree, a power of two
    free_leaf: int  # the head of a list
    next_order: int
    events_needed: int  # the most that one event may add
    packets: Array[Packet]
    frames: Bytes  # a slot for each packet
    slot_bytes: int
    longest_frame: int
    free_packet: int  # the head of the free list
    free_packets: int
    packets_needed: int  # this many must be free before an event, so that none runs short
    states: Bytes  # a slot for each packet, for what a program has saved of one that waits
    state_bytes: int
    links: Array[Link]  # those between switches, and then the hosts'
    uplinks: Array[int]  # each host's link to its switch, or `NO_LINK`
    access: Link  # carries the frames of every host that has none
    inbox: Link  # holds the frames that have reached such a host, if it is a Linux host
    outbox: Link  # holds the frames for Python
    exchange: Bytes  # one frame on its way from Python or to it
    queue_limit: int
    priority_queues: Array[PriorityQueue]
    switches: Array[Switch]
    losses: Array[Loss]  # for each reason, of each link and then of each switch
    new_losses: Array[int]  # the indices of those that are in use
    new_loss_count: int
    random_state: int
    traffic: Traffic
    is_capturing: bool
    captured: Bytes
    captured_bytes: int
    may_make_icmp: bool  # whether to look for the errors that a switch makes of a packet
    follows_copies: bool  # whether the `ledger` is kept
    ledger: Ledger
    punted: Link  # holds the ledger's packets that a controller may yet send back
    host_mtu: int  # of the switches' ports toward hosts, for the ledger's packets
    # As in `ProgramTraits`.
    cpu_port: int
    cpu_header_bytes: int
    probe_ethertype: int
    echo_ethertype: int
    arp_ethertype: int
    longest_echo: int
