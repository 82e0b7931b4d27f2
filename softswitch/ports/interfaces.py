"""Ports on Linux network interfaces: BMv2's `-i PORT@NAME`."""

import contextlib
import ctypes
import fcntl
import functools
import math
import selectors
import socket
import struct
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from softswitch.device import Device
from softswitch.errors import SwitchError
from softswitch.native.library import Functions
from softswitch.native.memory import Array, Bytes
from softswitch.ports import BURST, PORT_COUNT, bursts
from softswitch.ports.bursts import SLOT_BYTES, AuxData, Forwarder, Message, Vector
from softswitch.ports.delays import DelayLine
from softswitch.ports.pcap import PcapWriter
from softswitch.ports.queues import EgressQueues
from softswitch.state import LONGEST_FRAME, Departure, Plane, Running

# From <linux/if_packet.h> and <asm/socket.h>, which Python's socket module covers only in part.
_ALL_PROTOCOLS = 3
_SOL_PACKET = 263
_ADD_MEMBERSHIP = 1
_PROMISCUOUS = 1
_AUXDATA = 8
_IGNORE_OUTGOING = 23
_SO_SNDBUFFORCE = 32
_SO_RCVBUFFORCE = 33
# From <linux/sockios.h> and <linux/if.h>.
_GET_FLAGS = 0x8913
_FLAGS_REQUEST = struct.Struct("16sH22x")
_RUNNING = 0x40

_BUFFER_BYTES = 2 * 1024 * 1024
_LONGEST_WAIT = 1.0

_COMPILED = Functions(bursts.forward)


class _ForwardingSelector(selectors.DefaultSelector):
    """Spends the event loop's waits on forwarding, so that P4Runtime acts between bursts."""

    forward: Callable[[float], None] | None = None

    def select(self, timeout: float | None = None) -> Any:
        if self.forward is None:
            return super().select(timeout)
        self.forward(_LONGEST_WAIT if timeout is None else timeout)
        return super().select(0)


class InterfacePorts:
    """One raw socket an interface, and optionally the pcap files that BMv2 would write.

    With `rates`, even none, packets queue before egress, and every frame passes through Python.
    """

    def __init__(
        self,
        interfaces: Mapping[int, str],
        pcap_folder: Path | None,
        rates: Mapping[int, float] | None = None,
    ) -> None:
        self._rates = rates
        self._queues: EgressQueues | None = None
        self.selector: selectors.BaseSelector = _ForwardingSelector()
        self._names = dict(interfaces)
        self._sockets: dict[int, socket.socket] = {}
        self._delay_lines: dict[int, DelayLine] = {}
        self._senders = Array(int, PORT_COUNT)
        self._pcaps_in: dict[int, PcapWriter] = {}
        self._pcaps_out: dict[int, PcapWriter] = {}
        for port, name in interfaces.items():
            try:
                self._sockets[port] = _open(name)
                self._senders[port] = self._sockets[port].fileno()
                if pcap_folder is not None:
                    self._pcaps_in[port] = PcapWriter(pcap_folder / f"{name}_in.pcap")
                    self._pcaps_out[port] = PcapWriter(pcap_folder / f"{name}_out.pcap")
            except OSError as error:
                self.close()
                hint = " (raw sockets need root)" if isinstance(error, PermissionError) else ""
                raise SwitchError(f"cannot use the interface {name}: {error}{hint}") from None

    def start(
        self, device: Device, cpu_port: int | None, packet_in: Callable[[bytes], None]
    ) -> None:
        """Forward whenever the event loop waits."""
        device.is_port_up = self._is_up
        if not self._sockets:
            return
        assert isinstance(self.selector, _ForwardingSelector)
        forwarder = self._forwarder(self.selector.fileno())
        forward = _COMPILED[bursts.forward]
        forwarder.update(running=device.running, started_us=device.started_us)
        forwarder.update(cpu_port=-1 if cpu_port is None else cpu_port)

        def deliver(port: int, frame: bytes) -> None:
            if port == cpu_port:
                packet_in(frame)
            else:
                self.send(port, frame)

        if self._rates is not None:
            self._queues = EgressQueues(device, deliver)
            self._queues.set_rates(self._rates)
            # Machine code then only receives, and leaves each burst to Python.
            forwarder.update(running=Running(plane=Plane()), is_recording=True)

        def forward_for(seconds: float) -> None:
            if forward(forwarder, math.ceil(1000 * max(seconds, 0))):
                self._finish_burst(forwarder, packet_in)

        self.selector.forward = forward_for

    def set_rates(self, rates: Mapping[int, float]) -> None:
        """Change the rates that these ports were made with."""
        self._rates = rates
        if self._queues:
            self._queues.set_rates(rates)

    def set_delays(self, delays: Mapping[int, float]) -> None:
        """Hold back what leaves by these ports. Their frames then pass through Python."""
        for port, raw in self._sockets.items():
            seconds = delays.get(port)
            if seconds:
                line = DelayLine(functools.partial(self._transmit, port))
                self._delay_lines.setdefault(port, line).seconds = seconds
            else:
                self._delay_lines.pop(port, None)
            self._senders[port] = bursts.BY_PYTHON if seconds else raw.fileno()

    def send(self, port: int, frame: bytes) -> None:
        """Transmit, unless the port does not exist, is down or is full."""
        if port in self._delay_lines:
            self._delay_lines[port].put(frame)
        else:
            self._transmit(port, frame)

    def _transmit(self, port: int, frame: bytes) -> None:
        try:
            self._sockets[port].send(frame)
        except (KeyError, OSError):
            return
        if self._pcaps_out:
            self._pcaps_out[port].write(frame)

    def close(self) -> None:
        """Close the sockets and the files."""
        for raw in self._sockets.values():
            raw.close()
        for writer in (*self._pcaps_in.values(), *self._pcaps_out.values()):
            writer.close()

    def _is_up(self, port: int) -> bool:
        """Whether the port exists, and its interface has a carrier."""
        if port not in self._sockets:
            return False
        request = _FLAGS_REQUEST.pack(self._names[port].encode(), 0)
        try:
            _, flags = _FLAGS_REQUEST.unpack(fcntl.ioctl(self._sockets[port], _GET_FLAGS, request))
        except OSError:  # it has been deleted
            return False
        return bool(flags & _RUNNING)

    def _forwarder(self, event_loop: int) -> Forwarder:
        libc = ctypes.CDLL(None)
        count = len(self._sockets)
        most = bursts.MOST_DEPARTURES
        forwarder = Forwarder(
            time=Array(int, 2),
            ports=Array(int, count),
            watched=Array(int, count + 1),
            sockets=self._senders,
            is_recording=bool(self._pcaps_in),
            outgoing_vectors=Array(Vector, most),
            is_sent=Array(int, most),
            aux_data=Array(AuxData, BURST),
            received=Bytes(BURST * SLOT_BYTES),
            departures=Array(Departure, most),
            output=Bytes(2 * BURST * SLOT_BYTES),
        )
        for name in ("poll", "recvmmsg", "sendmmsg", "clock_gettime"):
            setattr(forwarder, name, ctypes.cast(libc[name], ctypes.c_void_p).value)
        for index, (port, raw) in enumerate(self._sockets.items()):
            forwarder.ports[index] = port
            forwarder.watched[index] = bursts.pollfd(raw.fileno())
        forwarder.watched[count] = bursts.pollfd(event_loop)
        self._slots = Array(Vector, BURST)
        for index, slot in enumerate(self._slots):
            slot.update(start=forwarder.received.data + index * SLOT_BYTES, length=LONGEST_FRAME)
        forwarder.arrivals = _messages(self._slots)
        for message, aux_data in zip(forwarder.arrivals, forwarder.aux_data, strict=True):
            message.update(control=aux_data.address, control_length=AuxData.size)
        forwarder.outgoing = _messages(forwarder.outgoing_vectors)
        return forwarder

    def _finish_burst(self, forwarder: Forwarder, packet_in: Callable[[bytes], None]) -> None:
        """Do what machine code leaves to Python: captures, queues, packet-ins and delays."""
        if self._pcaps_in or self._queues:
            for number in range(forwarder.arrival_count):
                length = forwarder.arrivals[number].length
                frame = forwarder.received.read(number * SLOT_BYTES, length)
                if self._pcaps_in:
                    self._pcaps_in[forwarder.arrived_at].write(frame)
                if self._queues:
                    self._queues.arrive(forwarder.arrived_at, frame)
        for number in range(forwarder.departure_count):
            departure = forwarder.departures[number]
            port = departure.port
            deliver: Callable[[bytes], None]
            if port == forwarder.cpu_port:
                deliver = packet_in
            elif port in self._delay_lines:
                deliver = self._delay_lines[port].put
            elif port in self._pcaps_out:
                deliver = self._pcaps_out[port].write
            else:
                continue
            deliver(forwarder.output.read(departure.start, departure.length))


def _messages(vectors: Array[Vector]) -> Array[Message]:
    messages = Array(Message, len(vectors))
    for message, vector in zip(messages, vectors, strict=True):
        message.vectors = vector.address
        message.vector_count = 1
    return messages


def _open(name: str) -> socket.socket:
    if not hasattr(socket, "AF_PACKET"):
        raise OSError("interfaces need Linux; --packet-in works anywhere")
    membership = struct.pack("iHH8x", socket.if_nametoindex(name), _PROMISCUOUS, 0)
    raw = socket.socket(socket.AF_PACKET, socket.SOCK_RAW)
    raw.setsockopt(_SOL_PACKET, _ADD_MEMBERSHIP, membership)
    raw.setsockopt(_SOL_PACKET, _AUXDATA, 1)
    raw.setsockopt(_SOL_PACKET, _IGNORE_OUTGOING, 1)
    for option in (_SO_RCVBUFFORCE, _SO_SNDBUFFORCE):
        with contextlib.suppress(PermissionError):  # the default size works, with more loss
            raw.setsockopt(socket.SOL_SOCKET, option, _BUFFER_BYTES)
    raw.bind((name, _ALL_PROTOCOLS))
    raw.setblocking(False)
    return raw
