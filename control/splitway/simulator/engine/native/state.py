"""The records that hold a simulation's state. They refer to each other by index, and 0 is none."""

from enum import IntEnum

from softswitch.native.memory import Array, Bytes, Struct
from softswitch.state import Running
from splitway.simulator.engine.native.flow_state import Traffic


class EventKind(IntEnum):
    """What happens at an event."""

    FRAME_ARRIVES = 0  # at the far end of a link
    FLOW_STARTS = 1
    APPLICATION_WRITES = 2
    RTO_TIMER = 3


class PortKind(IntEnum):
    """What a switch's port leads to."""

    UNUSED = 0
    LINK = 1
    HOST = 2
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


REASON_COUNT = len(LossReason)


class Event(Struct):
    """An entry of the event heap."""

    time: float
    order: int  # breaks ties
    subject: int  # its kind, and the index of its link or connection: see `events.subject_of`


class Packet(Struct):
    """A frame on its way to a switch's port. Its bytes are in its slot of the world's `frames`."""

    next: int  # in its queue, or in the free list
    start: int
    length: int
    switch: int
    port: int
    order: int  # that of the event of its arrival
    queued_at: float
    departure: float  # when its last bit has been sent


class Link(Struct):
    """One direction of a link: a list of the packets that propagate, and then of those queued."""

    head: int
    tail: int
    first_queued: int
    depth: int  # how many are queued or being sent
    switch: int  # at the far end
    port: int
    seconds_per_byte: float
    delay: float
    is_cut: bool
    loss: float
    mtu: int  # 0 for no limit
    last_departure: float
    # These totals are of the hosts' frames. The first counts all that came to the link. The others
    # count a frame once it has departed, and are as of the last call of `links.update_depth`.
    offered_octets: int
    carried_bits: int
    packets: int
    seconds_queued: float


class Port(Struct):
    """A switch's port: its `PortKind`, and the index of its link or its host."""

    kind: int
    index: int


class Switch(Struct):
    """A device and its ports."""

    running: Running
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
    next_order: int
    packets: Array[Packet]
    frames: Bytes  # a slot for each packet
    slot_bytes: int
    longest_frame: int
    free_packet: int  # the head of the free list
    free_packets: int
    packets_needed: int  # this many must be free before an event, so that none runs short
    links: Array[Link]
    access: Link  # carries every host's frames to its switch
    outbox: Link  # holds the frames for Python
    exchange: Bytes  # one frame on its way from Python or to it
    queue_limit: int
    switches: Array[Switch]
    losses: Array[Loss]  # for each reason, of each link and then of each switch
    new_losses: Array[int]  # the indices of those that are in use
    new_loss_count: int
    random_state: int
    traffic: Traffic
    # As in `ProgramTraits`.
    probe_ethertype: int
    echo_ethertype: int
    longest_echo: int


class Gauge(Struct):
    """What a switch needs to ask for the depth of its queues."""

    world: World
    switch: int
