"""All ports over one nanomsg socket: BMv2's `--packet-in`, which PTF speaks without root."""

import asyncio
import contextlib
import selectors
import struct
from collections.abc import Callable

import pynng

from softswitch.device import Device
from softswitch.errors import SwitchError
from softswitch.ports import BURST

HEADER = struct.Struct("<iii")  # type, port, and the length or an argument
PACKET_IN, PACKET_OUT, _INFO_REQUEST, _INFO_REPLY = range(3, 7)
_INFO_NOT_SUPPORTED = struct.pack("<i", 1)


class NanomsgPorts:
    """Listens for one peer, which plays every neighbour."""

    def __init__(self, address: str) -> None:
        self.selector: selectors.BaseSelector = selectors.DefaultSelector()
        self._socket = pynng.Pair0(send_timeout=1000, send_buffer_size=1024)
        try:
            self._socket.listen(address)
        except pynng.NNGException as error:
            self._socket.close()
            raise SwitchError(f"cannot listen on {address}: {error}") from None

    def start(
        self, device: Device, cpu_port: int | None, packet_in: Callable[[bytes], None]
    ) -> None:
        """Watch the socket."""

        def receive(port: int, frame: bytes) -> None:
            for out, sent in device.process_now(port, frame):
                if out == cpu_port:
                    packet_in(sent)
                else:
                    self.send(out, sent)

        asyncio.get_running_loop().add_reader(self._socket.recv_fd, self._drain, receive)

    def send(self, port: int, frame: bytes) -> None:
        """Pass a frame to the peer."""
        self._send(HEADER.pack(PACKET_OUT, port, len(frame)) + frame)

    def close(self) -> None:
        """Stop listening."""
        self._socket.close()

    def _drain(self, receive: Callable[[int, bytes], None]) -> None:
        for _ in range(BURST):
            try:
                message = self._socket.recv(block=False)
            except pynng.TryAgain:
                return
            if len(message) < HEADER.size:
                continue
            kind, port, argument = HEADER.unpack_from(message)
            if kind == PACKET_IN:
                receive(port, message[HEADER.size :])
            elif kind == _INFO_REQUEST:
                self._send(HEADER.pack(_INFO_REPLY, port, argument) + _INFO_NOT_SUPPORTED)

    def _send(self, message: bytes) -> None:
        if self._socket.pipes:
            with contextlib.suppress(pynng.Timeout):
                self._socket.send(message)
