"""The records that hold a simulation's state. They refer to each other by index, and 0 is none."""

from enum import IntEnum

from softswitch.native.memory import Array, Bytes, Struct
from softswitch.state import Running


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


class Host(Struct):
    """A machine on a switch's port."""

    switch: int
    port: int
    mac: int
    gateway_mac: int
    # The fields of a `Delivery`, for the flows to this host.
    sent: int
    received: int
    useful_bytes: int
    delay: float
    reordered: int
    out_of_sequence: int


class FlowArrival(Struct):
    """A flow that has yet to start. The fields that `Connection` also has are explained there."""

    start: float
    sender: int
    receiver: int
    addresses: int
    ports: int
    protocol: int
    dscp: int
    octets: int
    exits: int
    rate_step: int
    phase: float  # with a `rate_step`: the fraction of a segment to make before the first is due


class RateStep(Struct):
    """One step of a flow's rate schedule. The next step follows at `end`."""

    rate: float  # of payload, in Mbit/s
    end: float


class Connection(Struct):
    """Both ends of a TCP or UDP flow. They know of each other only by the frames that arrive."""

    next: int  # in its hash bucket, or in the free list
    addresses: int  # source and destination, as in the sender's frames
    ports: int  # likewise
    protocol: int  # 0 while the record is free
    dscp: int
    sender: int
    receiver: int
    exits: int  # where its row of `Traffic.exits` starts, if it may end at other hosts
    started_at: float
    finished_at: float
    last_forward: float  # when the sender last sent
    last_backward: float  # when the receiver did
    seen_at: float  # when `census` last found one of its packets on the way
    segments: int
    last_segment_bytes: int
    rate_step: int  # its present step in `Traffic.rate_steps`, if it never ends
    packets_sent: int
    packets_received: int
    highest_serial: int  # of the stamps that have arrived
    previous_segment: int  # the last to arrive
    # The rest is TCP's. Sequence numbers and windows count segments, not bytes.
    rcv_nxt: int
    is_established: bool
    written: int  # by the application
    snd_una: int
    snd_nxt: int
    snd_max: int  # the highest that `snd_nxt` has been
    dupacks: int
    timeouts: int  # since the last acknowledgement of new data
    cwnd: float
    ssthresh: float
    is_timing: bool  # whether a sample of the RTT is being taken
    timed_segment: int
    timed_at: float
    srtt: float
    rttvar: float
    rto: float
    rto_deadline: float  # infinite while the timer is stopped
    timer_event_at: float  # no later than the deadline: see `reno.on_timer`


class Tick(Struct):
    """How many forgotten flows sent their last packet in one short period, the `number`th."""

    number: int
    count: int


class Traffic(Struct):
    """The hosts and their flows."""

    hosts: Array[Host]
    mss: int
    rwnd: int  # in segments
    flow_rate: float  # of a UDP flow, in Mbit/s
    ttl: int
    arrivals: Array[FlowArrival]
    next_arrival: int
    arrivals_end: float  # no flow starts at this time or later
    rate_steps: Array[RateStep]
    exits: Bytes  # rows with a byte for each host: whether a flow may end there
    connections: Array[Connection]
    free_connection: int
    buckets: Array[int]  # a hash table of the connections
    reassembly: Bytes  # a circular bitmap for each connection, of the segments that came early
    reassembly_bytes: int  # the size of each, a power of two
    ticks: Array[Tick]  # circular too
    packets_sent: int  # with the acknowledgements
    packets_received: int  # likewise
    strays: int
    measured_from: float  # flows that start earlier are in no histogram
    completions: Array[int]  # a histogram of flow completion times for each size class
    abandoned: Array[int]  # likewise, for the UDP flows that were forgotten with a datagram missing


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
