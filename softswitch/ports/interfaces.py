"""Ports on Linux network interfaces: BMv2's `-i PORT@NAME`."""

import contextlib
import ctypes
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
from softswitch.ports import BURST, bursts
from softswitch.ports.bursts import SLOT_BYTES, AuxData, Forwarder, Message, Vector
from softswitch.ports.delays import DelayLine
from softswitch.ports.pcap import PcapWriter
from softswitch.state import LONGEST_FRAME, Departure

# From <linux/if_packet.h> and <asm/socket.h>, which Python's socket module covers only in part.
_ALL_PROTOCOLS = 3
_SOL_PACKET = 263
_ADD_MEMBERSHIP = 1
_PROMISCUOUS = 1
_AUXDATA = 8
_IGNORE_OUTGOING = 23
_SO_SNDBUFFORCE = 32
_SO_RCVBUFFORCE = 33

_BUFFER_BYTES = 2 * 1024 * 1024
_PORT_COUNT = 512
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
    """One raw socket an interface, and optionally the pcap files that BMv2 would write."""

    def __init__(self, interfaces: Mapping[int, str], pcap_folder: Path | None) -> None:
        self.selector: selectors.BaseSelector = _ForwardingSelector()
        self._sockets: dict[int, socket.socket] = {}
        self._lines: dict[int, DelayLine] = {}
        self._senders = Array(int, _PORT_COUNT)
        self._arrivals: dict[int, PcapWriter] = {}
        self._departures: dict[int, PcapWriter] = {}
        for port, name in interfaces.items():
            try:
                self._sockets[port] = _open(name)
                self._senders[port] = self._sockets[port].fileno()
                if pcap_folder is not None:
                    self._arrivals[port] = PcapWriter(pcap_folder / f"{name}_in.pcap")
                    self._departures[port] = PcapWriter(pcap_folder / f"{name}_out.pcap")
            except OSError as error:
                self.close()
                hint = " (raw sockets need root)" if isinstance(error, PermissionError) else ""
                raise SwitchError(f"cannot use the interface {name}: {error}{hint}") from None

    def start(
        self, device: Device, cpu_port: int | None, packet_in: Callable[[bytes], None]
    ) -> None:
        """Forward whenever the event loop waits."""
        if not self._sockets:
            return
        assert isinstance(self.selector, _ForwardingSelector)
        forwarder = self._forwarder(self.selector.fileno())
        forward = _COMPILED[bursts.forward]
        forwarder.update(running=device.running, started_us=device.started_us)
        forwarder.update(cpu_port=-1 if cpu_port is None else cpu_port)

        def forward_for(seconds: float) -> None:
            if forward(forwarder, math.ceil(1000 * max(seconds, 0))):
                self._finish_burst(forwarder, packet_in)

        self.selector.forward = forward_for

    def set_delays(self, delays: Mapping[int, float]) -> None:
        """Hold back what leaves by these ports. Their frames then pass through Python."""
        for port, raw in self._sockets.items():
            if seconds := delays.get(port):
                line = DelayLine(functools.partial(self._transmit, port))
                self._lines.setdefault(port, line).seconds = seconds
            else:
                self._lines.pop(port, None)
            self._senders[port] = bursts.BY_PYTHON if seconds else raw.fileno()

    def send(self, port: int, frame: bytes) -> None:
        """Transmit, unless the port does not exist, is down or is full."""
        if port in self._lines:
            self._lines[port].put(frame)
        else:
            self._transmit(port, frame)

    def _transmit(self, port: int, frame: bytes) -> None:
        try:
            self._sockets[port].send(frame)
        except (KeyError, OSError):
            return
        if self._departures:
            self._departures[port].write(frame)

    def close(self) -> None:
        """Close the sockets and the files."""
        for raw in self._sockets.values():
            raw.close()
        for writer in (*self._arrivals.values(), *self._departures.values()):
            writer.close()

    def _forwarder(self, event_loop: int) -> Forwarder:
        libc = ctypes.CDLL(None)
        count = len(self._sockets)
        most = bursts.MOST_DEPARTURES
        forwarder = Forwarder(
            time=Array(int, 2),
            ports=Array(int, count),
            watched=Array(int, count + 1),
            sockets=self._senders,
            is_recording=bool(self._arrivals),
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
            forwarder.watched[index] = bursts.watching(raw.fileno())
        forwarder.watched[count] = bursts.watching(event_loop)
        self._slots = Array(Vector, BURST)
        for index, slot in enumerate(self._slots):
            slot.update(start=forwarder.received.data + index * SLOT_BYTES, length=LONGEST_FRAME)
        forwarder.arrivals = _messages(self._slots)
        for message, aux_data in zip(forwarder.arrivals, forwarder.aux_data, strict=True):
            message.update(control=aux_data.address, control_length=AuxData.size)
        forwarder.outgoing = _messages(forwarder.outgoing_vectors)
        return forwarder

    def _finish_burst(self, forwarder: Forwarder, packet_in: Callable[[bytes], None]) -> None:
        for number in range(forwarder.arrival_count if self._arrivals else 0):
            frame = forwarder.received.read(number * SLOT_BYTES, forwarder.arrivals[number].length)
            self._arrivals[forwarder.arrived_at].write(frame)
        for departure in map(forwarder.departures.__getitem__, range(forwarder.departure_count)):
            if (port := departure.port) == forwarder.cpu_port:
                packet_in(forwarder.output.read(departure.start, departure.length))
            elif port in self._lines:
                self._lines[port].put(forwarder.output.read(departure.start, departure.length))
            elif port in self._departures:
                self._departures[port].write(
                    forwarder.output.read(departure.start, departure.length)
                )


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
