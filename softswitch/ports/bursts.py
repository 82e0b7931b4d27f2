"""Forwards between Linux sockets in machine code, a burst of frames for each system call."""

from softswitch.native.marks import call, native
from softswitch.native.memory import Array, Bytes, Struct
from softswitch.ports import BURST
from softswitch.state import LONGEST_FRAME, Departure, Running, process

SLOT_BYTES = LONGEST_FRAME + 64  # not a power of two, so that the slots share no cache lines
MOST_DEPARTURES = 64 * BURST
BY_PYTHON = -1
_MSG_DONTWAIT = 0x40
_POLLIN = 1
_TP_STATUS_VLAN_VALID = 1 << 4
_CLOCK_MONOTONIC = 1
_TAG_OFFSET = 12
_TAG_BYTES = 4


class Message(Struct):
    """Linux's `struct mmsghdr`."""

    name: int
    name_length: int
    vectors: int
    vector_count: int
    control: int
    control_length: int
    flags: int
    length: int


class Vector(Struct):
    """Linux's `struct iovec`."""

    start: int
    length: int


class AuxData(Struct):
    """Linux's `struct cmsghdr` and `struct tpacket_auxdata`, as little-endian words."""

    control_length: int
    level_and_type: int
    status_and_length: int
    offsets: int
    vlan_tci_and_tpid: int


class Forwarder(Struct):
    """All that `forward` works with. The first four fields are addresses in the C library.

    `watched` is an array of `struct pollfd`: one for each of `ports`, and then the event loop's.
    `sockets` has each port's descriptor, or 0, or BY_PYTHON for a port whose frames Python sends.
    Python reads the last burst from `arrived_at` on.
    """

    poll: int
    recvmmsg: int
    sendmmsg: int
    clock_gettime: int
    running: Running
    started_us: int
    time: Array[int]
    ports: Array[int]
    watched: Array[int]
    sockets: Array[int]
    cpu_port: int
    is_recording: bool
    outgoing: Array[Message]
    outgoing_vectors: Array[Vector]
    is_sent: Array[int]
    turn: int
    arrived_at: int
    arrival_count: int
    arrivals: Array[Message]
    aux_data: Array[AuxData]
    received: Bytes
    departure_count: int
    departures: Array[Departure]
    output: Bytes


@native
def forward(forwarder: Forwarder, timeout_ms: int) -> bool:
    """Forward until the event loop has work, or until the time is up.

    Return early and true if the last burst has frames for Python, or is to be recorded.
    """
    count = len(forwarder.ports)
    deadline = _now_us(forwarder) + 1000 * timeout_ms
    while True:
        left = max(deadline - _now_us(forwarder) + 999, 0) // 1000
        if _c_int(call(forwarder.poll, forwarder.watched.data, count + 1, left)) <= 0:
            return False
        for _ in range(count):
            forwarder.turn = (forwarder.turn + 1) % count
            if _is_ready(forwarder.watched[forwarder.turn]) and _burst(forwarder, forwarder.turn):
                return True
        if _is_ready(forwarder.watched[count]) or not left:
            return False


def pollfd(descriptor: int) -> int:
    """The `struct pollfd` that waits for a descriptor to be readable, as a word."""
    return descriptor | (_POLLIN << 32)


@native
def _is_ready(watched: int) -> bool:
    """Whether `poll` has set `revents`, the top 16 bits of a `struct pollfd`."""
    return watched >> 48 != 0


@native
def _burst(forwarder: Forwarder, index: int) -> bool:
    """Forward what waits at the `index`-th port, and return whether Python has work to do."""
    port = forwarder.ports[index]
    plane = forwarder.running.plane
    socket = _c_int(forwarder.watched[index])
    arrivals = forwarder.arrivals
    count = _c_int(call(forwarder.recvmmsg, socket, arrivals.data, BURST, _MSG_DONTWAIT, 0))
    forwarder.arrived_at = port
    forwarder.arrival_count = max(count, 0)
    now = _now_us(forwarder) - forwarder.started_us
    taken = 0
    end = 0
    needs_python = forwarder.is_recording
    for number in range(count):
        frames = forwarder.received
        slot = number * SLOT_BYTES
        if forwarder.aux_data[number].status_and_length & _TP_STATUS_VLAN_VALID:
            _restore_vlan_tag(forwarder, number)
        length = _c_int(arrivals[number].length)
        for position in range(process(plane, port, frames, slot, length, now)):
            made = plane.departures[position]
            length = made.length + made.payload_length
            if taken < len(forwarder.departures) and end + length <= len(forwarder.output):
                output = forwarder.output
                kept = forwarder.departures[taken]
                output.copy(end, plane.output, made.start, made.length)
                output.copy(end + made.length, frames, slot + made.payload, made.payload_length)
                kept.port = made.port
                kept.start = end
                kept.length = length
                forwarder.is_sent[taken] = 0
                needs_python = needs_python or made.port == forwarder.cpu_port
                needs_python = needs_python or _socket_of(forwarder, made.port) == BY_PYTHON
                taken += 1
                end += length
    forwarder.departure_count = taken
    for first in range(taken):
        if not forwarder.is_sent[first]:
            _send_by_same_port(forwarder, first)
    return needs_python


@native
def _restore_vlan_tag(forwarder: Forwarder, number: int) -> None:
    """Put back the outer VLAN tag that Linux has taken out, as libpcap does for BMv2."""
    frames = forwarder.received
    arrival = forwarder.arrivals[number]
    length = _c_int(arrival.length)
    start = number * SLOT_BYTES + _TAG_OFFSET
    tag = forwarder.aux_data[number].vlan_tci_and_tpid
    frames.copy(start + _TAG_BYTES, frames, start, length - _TAG_OFFSET)
    frames.put(start, 2, tag >> 16)
    frames.put(start + 2, 2, tag)
    arrival.length = length + _TAG_BYTES


@native
def _send_by_same_port(forwarder: Forwarder, first: int) -> None:
    """Send the departures that have the same port as one. What the port refuses is lost."""
    port = forwarder.departures[first].port
    count = 0
    for position in range(first, forwarder.departure_count):
        departure = forwarder.departures[position]
        if departure.port == port:
            vector = forwarder.outgoing_vectors[count]
            vector.start = forwarder.output.data + departure.start
            vector.length = departure.length
            forwarder.is_sent[position] = 1
            count += 1
    socket = _socket_of(forwarder, port)
    done = 0
    while socket > 0 and done < count:
        messages = forwarder.outgoing.data + done * Message.size
        sent = _c_int(call(forwarder.sendmmsg, socket, messages, count - done, _MSG_DONTWAIT))
        done += max(sent, 0)
        done += 1  # the one that failed, if any did


@native
def _socket_of(forwarder: Forwarder, port: int) -> int:
    return forwarder.sockets[port] if port < len(forwarder.sockets) else 0


@native
def _now_us(forwarder: Forwarder) -> int:
    """The time in microseconds, by the clock that Python's `time.monotonic` reads."""
    call(forwarder.clock_gettime, _CLOCK_MONOTONIC, forwarder.time.data)
    return forwarder.time[0] * 1_000_000 + forwarder.time[1] // 1000


@native
def _c_int(word: int) -> int:
    """The C `int` in the low half of a word."""
    return word << 32 >> 32
