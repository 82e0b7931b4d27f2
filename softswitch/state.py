"""What a running program keeps in memory. Its code holds no state, so switches share that."""

from enum import IntEnum

from softswitch.native.marks import call, native
from softswitch.native.memory import Array, Bytes, Struct

LONGEST_FRAME = 1 << 16
GROUP_COUNT = 1 << 16
FIRST_CLONE_GROUP = 1 << 15
"""As in BMv2, a clone session is the multicast group with this much added to its id."""


class Repetition(IntEnum):
    """The ways in which a program can take a packet through itself again, perhaps for ever."""

    NONE = 0
    RESUBMIT = 1
    RECIRCULATE = 2
    EGRESS_CLONE = 3


class RowLayout(Struct):
    """The sizes of one table's rows in words, and its masks: one for each prefix length if LPM."""

    key_words: int
    first_argument: int
    row_words: int
    has_masks: bool
    has_levels: bool
    exact_mask: Array[int]
    level_masks: Array[int]


class TableMemory(Struct):
    """One table's hash table of `count` entries, which `softswitch.rows` describes.

    The first `level_words` of `levels` are the masks to search under. `level_sizes` has the number
    of entries of each prefix length.
    """

    layout: RowLayout
    count: int
    rows: Array[int]
    buckets: Array[int]
    shift: int
    levels: Array[int]
    level_words: int
    level_sizes: Array[int]


class Group(Struct):
    """The handles of a selector's members that a packet may go to, lowest first."""

    members: Array[int]
    id: int  # as the controller knows it


class Indirection(Struct):
    """A table's action profile: a row for each of its `members`, and its `groups`, by handle."""

    members: Array[int]
    groups: Array[Group]


class Meter(Struct):
    """Two token buckets. `granted` is what each has been given since time 0."""

    is_set: bool
    committed_rate: int
    committed_burst: int
    committed_tokens: int
    committed_granted: int
    peak_rate: int
    peak_burst: int
    peak_tokens: int
    peak_granted: int


class Replica(Struct):
    """One copy that a group makes, and the index of the next, or 0."""

    port: int
    instance: int
    following: int


class Departure(Struct):
    """A frame that has left: some of the plane's `output`, and then some of the frame that came.

    So a payload need not be copied. `payload` counts from the start of that frame.
    """

    port: int
    start: int
    length: int
    payload: int
    payload_length: int
    cause: int  # what chose the port, if the program tells: see `softswitch.causes`


class Plane(Struct):
    """One switch's data plane. The arrays of each kind of extern follow each other in one.

    `code` is the address of the program, or 0. `pending` holds the copies of a packet that wait
    for their turn. A packet whose priority is not below `priority_queues` is dropped.
    """

    code: int
    tables: Array[TableMemory]
    counters: Array[int]
    meters: Array[Meter]
    registers: Array[int]
    first_replicas: Array[int]
    replicas: Array[Replica]
    pending: Array[int]
    output: Bytes
    departures: Array[Departure]
    hash_input: Bytes
    crc16_table: Array[int]
    crc32_tables: Array[int]
    random_state: int
    drop_cause: int  # why the last packet or a copy was dropped, or 0: see `softswitch.causes`
    steps: Array[int]  # see `softswitch.steps`
    step_words: int
    priority_queues: int
    messages: Array[int]
    # The program only sets these two, so a caller that wants them must clear them.
    repetition: int  # the latest `Repetition`
    has_parser_timed_out: bool
    indirections: Array[Indirection]  # for each table, if the program has any action profile
    samples: Array[int]  # see `softswitch.digests`
    sample_words: int


class Running(Struct):
    """The plane that a device runs at present."""

    plane: Plane


@native
def process(plane: Plane, port: int, frames: Bytes, start: int, length: int, now_us: int) -> int:
    """Take one frame through a program without queues, and return the number of its `departures`.

    A packet whose copies are too many or too large for the plane's memory is dropped whole.
    """
    if not plane.code or length > LONGEST_FRAME:
        return 0
    return max(call(plane.code, plane, port, frames, start, length, now_us, 0), 0)
