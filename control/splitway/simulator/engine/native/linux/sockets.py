"""The two ends of each flow, and which of its packets have arrived already."""

import math

from softswitch.externs import scrambled
from softswitch.native.marks import native
from splitway.simulator.engine.native.flow_state import Traffic
from splitway.simulator.engine.native.linux.state import SERIAL_WORDS, Socket, Stack, TcpState

_INDEX_BITS = 32
_SERIALS = 64 * SERIAL_WORDS


@native
def socket_of(stack: Stack, index: int, is_client: bool) -> Socket:
    """One end of a connection."""
    return stack.sockets[2 * index + int(not is_client)]


@native
def open_both(traffic: Traffic, index: int) -> None:
    """Set up the ends of a new connection. The server learns its peer from what reaches it."""
    stack = traffic.stack
    connection = traffic.connections[index]
    stack.flows_opened += 1
    for side in range(2):
        socket = stack.sockets[2 * index + side]
        draw = scrambled(connection.addresses ^ scrambled(connection.ports << 1 | side))
        socket.tag = stack.flows_opened << _INDEX_BITS | index
        socket.host = connection.receiver if side else connection.sender
        socket.addresses = 0 if side else connection.addresses
        socket.ports = 0 if side else connection.ports
        socket.state = TcpState.LISTEN if side else TcpState.SYN_SENT
        socket.isn = draw & 0xFFFFFFFF
        socket.ip_id = draw >> 32 & 0xFFFF
        socket.has_ecn = True
        socket.has_had_duplicates = False
        socket.deadline = math.inf
    for word in range(SERIAL_WORDS):
        stack.serials[index * SERIAL_WORDS + word] = 0


@native
def tagged(traffic: Traffic, tag: int) -> int:
    """The connection that has a packet's tag, or 0."""
    if tag <= 0:
        return 0
    index = tag & (1 << _INDEX_BITS) - 1
    is_open = traffic.connections[index].protocol != 0
    return index if is_open and socket_of(traffic.stack, index, True).tag == tag else 0


@native
def is_waiting(stack: Stack, index: int) -> bool:
    """Whether either end of a connection may yet send its SYN-ACK or its FIN again."""
    client = socket_of(stack, index, True)
    return min(client.deadline, socket_of(stack, index, False).deadline) < math.inf


@native
def is_duplicate(traffic: Traffic, index: int, serial: int) -> bool:
    """Note that a stamp has arrived, and return whether it had before.

    One too old to tell counts as a duplicate if its flow has had any.
    """
    stack = traffic.stack
    server = socket_of(stack, index, False)
    highest = traffic.connections[index].highest_serial
    if serial <= highest - _SERIALS:
        return server.has_had_duplicates
    for skipped in range(max(highest, serial - _SERIALS) + 1, serial + 1):
        stack.serials[_word_of(index, skipped)] &= -1 ^ 1 << (skipped & 63)
    word = _word_of(index, serial)
    bit = 1 << (serial & 63)
    if stack.serials[word] & bit:
        server.has_had_duplicates = True
        return True
    stack.serials[word] |= bit
    return False


@native
def _word_of(index: int, serial: int) -> int:
    return index * SERIAL_WORDS + (serial >> 6) % SERIAL_WORDS
