"""Everything that a simulation holds. Records refer to each other by index, and 0 is none."""

from enum import IntEnum

from softswitch.native.memory import Array, Bytes, Struct
from softswitch.state import Running


class Happening(IntEnum):
    """What an event is."""

    FRAME_ARRIVES = 0  # at the end of a wire
    FLOW_STARTS = 1
    APPLICATION_WRITES = 2
    ALARM_RINGS = 3


class Outlet(IntEnum):
    """What a switch's port leads to."""

    NOTHING = 0
    WIRE = 1
    HOST = 2
    PYTHON = 3


class Reason(IntEnum):
    """Why a packet is lost. The switch's own counters explain those of the pipeline."""

    PIPELINE = 0
    SWITCH_DOWN = 1
    LINK_DOWN = 2
    TOO_BIG = 3
    LINK_LOSS = 4
    QUEUE_FULL = 5
    STRAY = 6  # it reached a host that is no end of its flow


REASON_COUNT = len(Reason)


class Event(Struct):
    """`order` breaks ties. `subject` is a wire's or a transfer's index, times 4, plus its kind."""

    time: float
    order: int
    subject: int


class Packet(Struct):
    """A frame on its way to a switch's port. It is in its own slot of the world's `frames`."""

    following: int
    start: int
    length: int
    switch: int
    port: int
    order: int
    queued_at: float
    departure: float


class Wire(Struct):
    """One direction of a link. Of its packets, `depth` from `waiting` on have yet to depart.

    The totals are of the hosts' frames. `offered_octets` counts all that came to the link. The
    others count a frame once it has departed, and are as of the last call of `links.depth`.
    """

    head: int
    tail: int
    waiting: int
    depth: int
    switch: int
    port: int
    seconds_per_byte: float
    delay: float
    is_cut: bool
    loss: float
    mtu: int
    last_departure: float
    offered_octets: int
    carried_bits: int
    packets: int
    seconds_queued: float


class Port(Struct):
    """An `Outlet`, and the index of its wire or its host."""

    outlet: int
    index: int


class Switch(Struct):
    """A device and its ports."""

    running: Running
    ports: Array[Port]


class Loss(Struct):
    """The packets that one place has lost for one reason since Python last looked."""

    count: int
    first: float
    last: float


class Host(Struct):
    """A machine on a port, and the running totals for the data packets of the flows to it."""

    switch: int
    port: int
    mac: int
    gateway_mac: int
    sent: int
    received: int
    useful_bytes: int
    delay: float
    reordered: int
    out_of_sequence: int


class Arrival(Struct):
    """A flow that has yet to start. `addresses` and `ports` are as they are in its frames.

    `exits` is where its row of the world's starts, if it may end at other hosts than `receiver`.
    One that never ends has a `pace`, and its first packet is due once `phase` of it has been made.
    """

    start: float
    sender: int
    receiver: int
    addresses: int
    ports: int
    protocol: int
    dscp: int
    octets: int
    exits: int
    rate_schedule: int
    phase: float


class PaceStep(Struct):
    """A rate of payload in Mbit/s. The next step follows at `end`."""

    rate: float
    end: float


class Transfer(Struct):
    """Both ends of one flow. They know each other only by the frames that arrive."""

    following: int
    addresses: int
    ports: int
    protocol: int  # 0 while the record is free
    dscp: int
    sender: int
    receiver: int
    exits: int
    started_at: float
    finished_at: float
    last_forward: float
    last_backward: float
    seen_at: float  # when `census` last found one of its packets on the way
    segments: int
    last_size: int
    rate_schedule: int
    packets_sent: int
    packets_received: int
    latest_serial: int
    previous_segment: int
    # The rest is TCP's, counted in segments.
    expected: int
    is_open: bool
    written: int
    unacknowledged: int
    next_segment: int
    highest_sent: int
    duplicates: int
    timeouts: int  # since the last acknowledgement of new data
    window: float
    threshold: float
    is_timing: bool
    timed_segment: int
    timed_at: float
    smoothed_rtt: float
    rtt_variation: float
    timeout: float
    deadline: float
    alarm: float


class Tick(Struct):
    """How many flows that have been forgotten sent their last packet in one short period."""

    number: int
    count: int


class Traffic(Struct):
    """The hosts and their flows.

    `chains` is a hash table of the transfers. `early` has `early_bytes` for each: a ring of bits
    for the segments that came out of order. No flow starts at `arrivals_end` or later.

    `completions` is three histograms of times, for the small, middling and large flows that started
    from `measured_from` on. `abandoned` is the same for those that were forgotten with a datagram
    missing. `packets_sent` and `packets_received` count acknowledgements too.
    """

    hosts: Array[Host]
    segment: int
    window: int
    flow_rate: float
    ttl: int
    arrivals: Array[Arrival]
    next_arrival: int
    arrivals_end: float
    paces: Array[PaceStep]
    exits: Bytes
    transfers: Array[Transfer]
    free_transfer: int
    chains: Array[int]
    early: Bytes
    early_bytes: int
    ticks: Array[Tick]
    packets_sent: int
    packets_received: int
    strays: int
    measured_from: float
    completions: Array[int]
    abandoned: Array[int]


class World(Struct):
    """`access` carries every host's frames to its switch, and `outbox` those for Python.

    Only Python allocates. So that no event runs short, `packets_needed` are always free before one.
    `losses` has a record for each reason of each wire and then of each switch, and `new_losses`
    lists those that are in use.
    """

    now: float
    events: Array[Event]
    event_count: int
    next_order: int
    packets: Array[Packet]
    frames: Bytes
    slot_bytes: int
    longest_frame: int
    free_packet: int
    free_packets: int
    packets_needed: int
    links: Array[Wire]
    access: Wire
    outbox: Wire
    exchange: Bytes
    queue_limit: int
    switches: Array[Switch]
    losses: Array[Loss]
    new_losses: Array[int]
    new_loss_count: int
    random_state: int
    traffic: Traffic


class Gauge(Struct):
    """What a switch needs to ask for the depth of its queues."""

    world: World
    switch: int
