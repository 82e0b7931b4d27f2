"""The records with which the ledger follows each packet through all of its copies."""

from enum import IntEnum

from softswitch.native.memory import Array, Struct


class Rank(IntEnum):
    """How well the end of one copy explains the loss of its packet. The highest is reported."""

    BYSTANDER = 1  # refused by a host that it was not meant for
    CONTROLLER = 2
    BESIDE_OTHERS = 3  # dropped by a program that sent other copies on
    SWITCH = 4
    LINK = 5
    DESTINATION = 6  # refused by its flow's own host


class Endless(IntEnum):
    """How a packet has been found never to end."""

    NO = 0
    LOOP = 1
    FLOOD = 2
    IN_SWITCH = 3  # the plane's `repetition` says how
    PARSER = 4


class Original(Struct):
    """A packet as it first entered a switch, and what has become of its copies so far."""

    next: int  # in the free list
    serial: int  # from 1, which tells it from the earlier users of its record
    references: int  # its copies that are on their way, and 1 while one is being handled
    copies: int  # that programs have made of it, in all
    is_of_flow: bool  # or else it is a controller's or a plug-in's own frame
    is_received: bool
    receiver: int  # the host that took it first
    is_marked: bool  # by ECN
    census: int  # the number of the last one that counted it
    length: int
    addresses: int
    ports: int
    protocol: int
    # The end that explains its loss, should no copy be received.
    rank: int
    place: int
    reason: int
    detail: int


class Copy(Struct):
    """Which `original` a packet is a copy of, or 0, and how far it has come."""

    original: int
    hops: int  # the switches that it has entered
    trail: int  # the last few of them: see `endless`
    rounds: int  # the times that it has left a queue of the present one


class Death(Struct):
    """How many packets were lost in one way, with the header fields of the first.

    `place` and `reason` are as in `packets.count_loss`. At a switch, `detail` is the number of the
    program's cause, with any port above it, or 1 more than the number of a host.
    """

    count: int
    is_of_flow: bool
    place: int
    reason: int
    detail: int
    addresses: int
    ports: int
    protocol: int


class Ledger(Struct):
    """The packets that have copies on their way, and the totals of those that have ended."""

    originals: Array[Original]  # as many as there are packets
    free_original: int
    last_serial: int
    copies: Array[Copy]  # for each packet
    current: Copy  # the one that a switch or a host is handling
    spare_copies: int  # on their way, beyond one of each original
    deaths: Array[Death]  # a hash table, whose length is a power of two
    kinds_of_death: int
    census: int
    # While a host looks at a frame.
    is_at_host: bool
    refusal: int
    # Between the engine and Python.
    collected: int  # the packet that `loop.collect` has just passed on
    returning: int  # the packet with the controller that the next injected frame is a copy of
    # Totals.
    received: int
    duplicates: int
    copies_made: int
    marked: int
    others_sent: int
    others_received: int
    others_lost: int
    # The bounds of `endless`, and what has passed one.
    most_hops: int
    most_copies: int
    is_suspect: Array[int]  # for each switch
    endless: int
    endless_original: Original  # a copy, since its record may be used again
    repetition: int  # of the plane, as it last was
    endless_switch: int
    is_running_down: bool  # whether the hosts have stopped, and only the network goes on
