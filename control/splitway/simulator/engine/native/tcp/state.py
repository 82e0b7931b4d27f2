"""TCP's records. Sequence numbers count a flow's bytes from 0, and windows count segments."""

from enum import IntEnum

from softswitch.native.memory import Array, Struct


class Algorithm(IntEnum):
    """The congestion control."""

    RENO = 0
    NEWRENO = 1
    CUBIC = 2
    DCTCP = 3


class Phase(IntEnum):
    """What a sender with SACK is answering. Each phase overrides those before it."""

    OPEN = 0
    CWR = 1  # an ECN mark
    RECOVERY = 2  # a loss
    LOSS = 3  # a timeout


class Span(Struct):
    """A segment that is neither acknowledged nor SACKed, or bytes that a receiver holds early."""

    start: int
    end: int
    previous: int  # by sequence number
    next: int  # likewise, or in the free list
    # The rest is for segments.
    number: int
    sent_at: float
    serial: int  # of its latest transmission, among all of its sender's
    older: int  # by that, among the segments in flight
    newer: int
    is_lost: bool  # and not yet sent again
    is_retransmitted: bool


class Sender(Struct):
    """The end of a connection that has the data."""

    index: int  # of its `Connection`
    is_established: bool
    mss: int
    flow_bytes: int  # or -1 if it never ends
    written: int  # by the application
    snd_una: int
    snd_nxt: int
    snd_max: int  # the highest that `snd_nxt` has been
    cwnd: float
    ssthresh: float
    # `timers`
    srtt: float
    rttvar: float
    min_rtt: float
    rto: float
    timeouts: int  # since the last acknowledgement of new data
    rto_deadline: float  # infinite while the timer is stopped, as is every deadline
    deadline: float  # of whichever timer is running: that one, the probe's or RACK's
    timer_event_at: float  # no later than the deadline: see `timers.is_due`
    # `output`
    burst: int  # the segments sent since none of its own waited at its host
    burst_ends_at: float
    resumes_at: float
    owes_cwr: bool
    # `reno`
    dupacks: int
    timed_byte: int  # the RTT is being measured until this is acknowledged; -1 for none
    timed_at: float
    # `scoreboard`
    first: int  # the segments, by sequence number
    last: int
    frontier: int  # the first above all that was SACKed
    oldest: int  # those in flight, by the time of sending
    newest: int
    first_lost: int  # none before it is lost
    in_flight: int
    lost: int
    retransmissions_in_flight: int
    next_number: int
    next_serial: int
    # What the acknowledgement in hand has shown.
    delivered: int  # segments
    rtt_sample: float  # or 0
    # `rack`
    rack_serial: int  # of the latest transmission that has arrived
    rack_rtt: float
    highest_delivered: int
    has_seen_reordering: bool
    reordering_steps: int
    reordering_persists: int  # for so many more recoveries
    dsack_round_end: int
    reordering_deadline: float
    # `recovery`
    phase: int
    recovery_point: int  # the phase ends once this is acknowledged
    recovery_serial: int  # of the first transmission in the phase
    repair_serial: int  # of the latest of those that has filled a hole, or -1
    prr_delivered: int
    prr_out: int
    prior_cwnd: float  # before the last reduction
    prior_ssthresh: float  # likewise, or 0 if that cannot be undone
    undo_from: int  # `snd_una` at that time
    undo_retransmissions: int  # those since then that no D-SACK has answered; -1 before the first
    is_spurious: bool
    probe_end: int  # `snd_nxt` after a tail loss probe that is not yet answered, or 0
    is_probe_a_copy: bool
    # `congestion`
    advanced_at: float  # when `snd_una` last did
    usage_round_end: int
    most_in_flight: int  # in that round
    is_cwnd_limited: bool  # likewise
    # `cubic`
    w_max: float
    prior_w_max: float
    w_est: float
    k: float
    epoch_start: float  # infinite until congestion avoidance begins
    # `hystart`, and for the first field `dctcp`
    round_end: int
    round_start: float
    train_end: float
    round_min_rtt: float
    round_samples: int
    # `dctcp`
    alpha: float
    bytes_acked: int
    bytes_marked: int


class Receiver(Struct):
    """The end of a connection that acknowledges."""

    index: int  # of its `Connection`
    rcv_nxt: int
    first: int  # the spans that came early
    last: int
    echoes_ce: bool
    unacknowledged: int  # segments
    ack_deadline: float
    timer_event_at: float


class Tcp(Struct):
    """The settings of every connection, and both ends of each, at its index."""

    algorithm: int
    initial_window: int
    rwnd: int
    min_rto: float
    syn_rto: float
    syn_jitter: float  # the most by which a SYN's timer is late
    ack_delay: float  # 0 to acknowledge every segment
    timer_slack: float  # added to the timers of RACK and of the probe
    is_used: bool  # whether any connection has been opened
    senders: Array[Sender]
    receivers: Array[Receiver]
    spans: Array[Span]  # a pool, so that memory follows what is in flight
    free_span: int
    free_spans: int
    path_mss: Array[int]  # for each pair of hosts, what ICMP has taught the first, or 0
