"""Raw sockets at a lab's hosts, by which its controller's plug-in sends and sees frames there."""

import asyncio
import contextlib
import errno
import functools
import socket
import struct
from collections.abc import Callable, Mapping

from splitway.lab.namespaces import Namespace, host_interface
from splitway.model.host_frames import require_host, require_sendable

_NO_PROTOCOL = 0  # for a socket that only sends
_ALL_PROTOCOLS = 3
_LONGEST_FRAME = 1 << 17
_FRAMES_AT_ONCE = 64  # so that a busy host leaves the event loop time for the rest
_RECEIVE_BUFFER = 1 << 22
_QUEUE_IS_FULL = (errno.ENOBUFS, errno.EAGAIN, errno.ENETDOWN)

# From linux/if_packet.h. The kernel takes a VLAN tag out of the frame, and passes it beside that.
_SOL_PACKET = 263
_PACKET_AUXDATA = 8
_AUXDATA = struct.Struct("I12xHH")  # the status, the tag's control information, and its ethertype
_HAS_VLAN = 1 << 4
_MAC_BYTES = 12


class HostSockets:
    """The `HostFrames` of a lab. Use it, and close it, on a running event loop."""

    def __init__(self, namespaces: Mapping[str, Namespace], mtu: int) -> None:
        self._namespaces = namespaces
        self._mtu = mtu
        self._sockets: dict[tuple[str, int], socket.socket] = {}
        self._loop = asyncio.get_running_loop()

    def send(self, host: str, frame: bytes) -> None:
        """As `HostFrames.send`. A link that is full or down loses the frame."""
        raw = self._socket_at(host, _NO_PROTOCOL)
        require_sendable(frame, self._mtu)
        try:
            raw.send(frame)
        except OSError as error:
            if error.errno not in _QUEUE_IS_FULL:
                raise ValueError(f"{host} cannot send the frame: {error.strerror}") from None

    def listen(self, host: str, receive: Callable[[bytes], None]) -> None:
        """As `HostFrames.listen`."""
        raw = self._socket_at(host, _ALL_PROTOCOLS)
        self._loop.add_reader(raw, functools.partial(_pass_on, raw, receive))

    def close(self) -> None:
        """Stop listening, and close the sockets."""
        for raw in self._sockets.values():
            self._loop.remove_reader(raw)
            raw.close()
        self._sockets.clear()

    def _socket_at(self, host: str, protocol: int) -> socket.socket:
        require_host(host, self._namespaces)
        if (host, protocol) not in self._sockets:
            make = functools.partial(_raw_socket, protocol)
            try:
                self._sockets[host, protocol] = self._namespaces[host].open(make)
            except OSError as error:
                raise ValueError(f"the lab's host {host} is out of reach: {error}") from None
        return self._sockets[host, protocol]


def _raw_socket(protocol: int) -> socket.socket:
    interface = host_interface()
    raw = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, _NO_PROTOCOL)
    raw.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _RECEIVE_BUFFER)
    raw.setsockopt(_SOL_PACKET, _PACKET_AUXDATA, 1)
    raw.bind((interface, protocol))
    raw.setblocking(False)
    return raw


def _pass_on(raw: socket.socket, receive: Callable[[bytes], None]) -> None:
    with contextlib.suppress(OSError):  # no frame is left, or the interface has gone down
        for _ in range(_FRAMES_AT_ONCE):
            frame, notes, _, origin = raw.recvmsg(_LONGEST_FRAME, socket.CMSG_SPACE(_AUXDATA.size))
            if origin[2] == socket.PACKET_OUTGOING:
                continue
            status, control, ethertype = _AUXDATA.unpack(notes[0][2])
            if status & _HAS_VLAN:
                tag = ethertype.to_bytes(2) + control.to_bytes(2)
                frame = frame[:_MAC_BYTES] + tag + frame[_MAC_BYTES:]
            receive(frame)
