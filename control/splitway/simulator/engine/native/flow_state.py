"""The records of the hosts and their flows. They refer to each other by index, and 0 is none."""

from softswitch.native.memory import Array, Bytes, Struct
from splitway.simulator.engine.native.linux.state import Stack
from splitway.simulator.engine.native.tcp.state import Tcp


class Host(Struct):
    """A machine on a switch's port."""

    switch: int
    port: int
    ip: int
    mac: int
    gateway_mac: int
    is_bridged: bool  # whether its port's frames pass through `lans`
    next_on_lan: int  # in the ring of the hosts on that bridge
    is_down: bool
    group: int  # the first host of those that lead to the same prefixes, which may be itself
    outlet: int  # the host that sends its flows: itself, or another of its group if it cannot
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
    """A TCP or UDP flow. The state of TCP's two ends is in `Traffic.tcp`, at the same index."""

    next: int  # in its hash bucket, or in the free list
    addresses: int  # source and destination, as in the sender's frames
    ports: int  # likewise
    protocol: int  # 0 while the record is free
    dscp: int
    sender: int
    receiver: int
    exits: int  # where its row of `Traffic.exits` starts, if it may end at other hosts
    record: int  # its row among the flows' records, unless it has a `rate_step`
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
    retransmits: int  # segments, not counting a SYN
    highest_serial: int  # of the stamps that have arrived
    previous_end: int  # of the last to arrive: see `connections.count_arrival`


class Tick(Struct):
    """How many forgotten flows sent their last packet in one short period, the `number`th."""

    number: int
    count: int


class Traffic(Struct):
    """The hosts and their flows."""

    hosts: Array[Host]
    has_linux_hosts: bool
    stack: Stack
    mss: int
    tcp: Tcp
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
    ticks: Array[Tick]  # circular
    packets_sent: int  # with the acknowledgements
    packets_received: int  # likewise
    strays: int
    # The flows' records, which Python makes room for. Each flow with a size takes the next row.
    flows_started: int
    flow_ends: Array[float]  # when each was complete; infinite until then
    flow_retransmits: Array[int]
