"""What happens to a sender: the handshake, acknowledgements, writes, timers and ICMP."""

import math

from softswitch.native.marks import native
from softswitch.native.memory import Bytes
from splitway.simulator.engine.native import headers
from splitway.simulator.engine.native.flow_state import Connection, Traffic
from splitway.simulator.engine.native.state import World
from splitway.simulator.engine.native.tcp import output, receiver, recovery, reno, timers, wire
from splitway.simulator.engine.native.tcp.state import Algorithm, Sender
from splitway.simulator.engine.native.tcp.timers import TIMER_BITS, Timer

_LEAST_MTU = 68  # RFC 1191, 3


@native
def connect(world: World, index: int) -> None:
    """Set up both ends of a new connection, and send its SYN."""
    traffic = world.traffic
    connection = traffic.connections[index]
    sender = traffic.tcp.senders[index]
    path_mss = traffic.tcp.path_mss[_path_of(traffic, connection)]
    traffic.tcp.is_used = True
    sender.index = index
    sender.is_established = False
    sender.mss = path_mss if path_mss else traffic.mss
    if connection.rate_step:
        sender.flow_bytes = -1
        sender.written = 0
    else:
        sender.flow_bytes = (connection.segments - 1) * traffic.mss + connection.last_segment_bytes
        sender.written = sender.flow_bytes
    sender.snd_una = 0
    sender.snd_nxt = 0
    sender.snd_max = 0
    sender.cwnd = traffic.tcp.initial_window
    sender.ssthresh = math.inf
    timers.start(traffic.tcp, sender)
    output.start(sender)
    receiver.listen(traffic.tcp, index)
    _send_syn(world, sender)


@native
def on_ack(world: World, index: int, frames: Bytes, header: int) -> None:
    """Take an acknowledgement, and send what the window then allows."""
    tcp = world.traffic.tcp
    sender = tcp.senders[index]
    ack = wire.sequence_number(frames, header + headers.TCP_ACK, sender.snd_una)
    if not sender.is_established:
        _establish(world, sender)
    elif wire.flags_of(frames, header) & headers.SYN or ack > sender.snd_max:
        return
    elif tcp.algorithm == Algorithm.RENO:
        reno.on_ack(world, sender, ack)
    else:
        recovery.on_ack(world, sender, ack, frames, header)
    _send(world, sender)


@native
def on_write(world: World, index: int) -> None:
    """Take another segment from the application."""
    traffic = world.traffic
    sender = traffic.tcp.senders[index]
    is_idle = sender.snd_una == sender.written
    sender.written += traffic.mss
    if not sender.is_established:
        return
    if is_idle and world.now - traffic.connections[index].last_forward > sender.rto:
        sender.cwnd = min(sender.cwnd, traffic.tcp.initial_window)  # RFC 5681, 4.1
    _send(world, sender)


@native
def on_timer(world: World, subject: int) -> None:
    """Handle an event that `timers.schedule` has added, for either end."""
    index = subject >> TIMER_BITS
    timer = subject & (1 << TIMER_BITS) - 1
    if world.traffic.connections[index].protocol != headers.PROTOCOL_TCP:  # it is forgotten
        return
    sender = world.traffic.tcp.senders[index]
    if timer == Timer.DELAYED_ACK:
        receiver.on_timer(world, index)
    elif timer == Timer.ROOM_AT_HOST:
        if world.now == sender.resumes_at:
            sender.resumes_at = -math.inf
            _send(world, sender)
    elif timers.is_due(world, sender):
        _on_timeout(world, sender)


@native
def on_fragmentation_needed(world: World, index: int, mtu: int) -> None:
    """Send in smaller segments from now on, as will later flows between these hosts (RFC 1191)."""
    traffic = world.traffic
    sender = traffic.tcp.senders[index]
    mss = max(mtu, _LEAST_MTU) - headers.IPV4_BYTES - headers.TCP_BYTES
    if mss >= sender.mss or not sender.is_established:
        return
    sender.mss = mss
    traffic.tcp.path_mss[_path_of(traffic, traffic.connections[index])] = mss
    if traffic.tcp.algorithm == Algorithm.RENO:
        reno.go_back(sender)
    else:
        recovery.go_back(traffic.tcp, sender)
    _send(world, sender)


@native
def stop(sender: Sender) -> None:
    """Send no more, whatever is still to be sent or acknowledged."""
    sender.is_established = False
    sender.deadline = math.inf
    sender.resumes_at = -math.inf


@native
def _path_of(traffic: Traffic, connection: Connection) -> int:
    return connection.sender * len(traffic.hosts) + connection.receiver


@native
def _send_syn(world: World, sender: Sender) -> None:
    timers.restart_for_syn(world, sender)
    wire.send_syn(world, sender.index, True)


@native
def _establish(world: World, sender: Sender) -> None:
    tcp = world.traffic.tcp
    sender.is_established = True
    if not sender.timeouts:  # Karn's algorithm
        started_at = world.traffic.connections[sender.index].started_at
        timers.take_sample(tcp, sender, world.now - started_at)
    if tcp.algorithm == Algorithm.RENO:
        reno.start(tcp, sender)
    else:
        recovery.start(world, sender)
    sender.timeouts = 0
    sender.rto_deadline = math.inf
    sender.deadline = math.inf


@native
def _on_timeout(world: World, sender: Sender) -> None:
    if not sender.is_established:
        timers.back_off(sender)
        _send_syn(world, sender)
        return
    if world.traffic.tcp.algorithm == Algorithm.RENO:
        reno.on_timeout(world, sender)
    else:
        recovery.on_timer(world, sender)
    _send(world, sender)


@native
def _send(world: World, sender: Sender) -> None:
    if world.traffic.tcp.algorithm == Algorithm.RENO:
        reno.send(world, sender)
    else:
        recovery.send(world, sender)
