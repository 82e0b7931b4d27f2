"""Ports on Linux network interfaces: BMv2's `-i PORT@NAME`."""

import asyncio
import contextlib
import socket
import struct
from collections.abc import Mapping
from pathlib import Path

from softswitch.errors import SwitchError
from softswitch.ports import BURST, Receive
from softswitch.ports.pcap import PcapWriter

# From <linux/if_packet.h> and <asm/socket.h>, which Python's socket module covers only in part.
_ALL_PROTOCOLS = 3
_SOL_PACKET = 263
_ADD_MEMBERSHIP = 1
_PROMISCUOUS = 1
_IGNORE_OUTGOING = 23
_SO_SNDBUFFORCE = 32
_SO_RCVBUFFORCE = 33

_BUFFER_BYTES = 2 * 1024 * 1024
_LARGEST_FRAME = 65536


class InterfacePorts:
    """One raw socket an interface, and optionally the pcap files that BMv2 would write."""

    def __init__(self, interfaces: Mapping[int, str], pcap_folder: Path | None) -> None:
        self._sockets: dict[int, socket.socket] = {}
        self._arrivals: dict[int, PcapWriter] = {}
        self._departures: dict[int, PcapWriter] = {}
        for port, name in interfaces.items():
            try:
                self._sockets[port] = _open(name)
                if pcap_folder is not None:
                    self._arrivals[port] = PcapWriter(pcap_folder / f"{name}_in.pcap")
                    self._departures[port] = PcapWriter(pcap_folder / f"{name}_out.pcap")
            except OSError as error:
                self.close()
                hint = " (raw sockets need root)" if isinstance(error, PermissionError) else ""
                raise SwitchError(f"cannot use the interface {name}: {error}{hint}") from None

    def start(self, receive: Receive) -> None:
        """Watch every interface."""
        for port, raw in self._sockets.items():
            asyncio.get_running_loop().add_reader(raw, self._drain, port, receive)

    def send(self, port: int, frame: bytes) -> None:
        """Transmit, unless the port does not exist, is down or is full."""
        try:
            self._sockets[port].send(frame)
        except (KeyError, OSError):
            return
        if self._departures:
            self._departures[port].write(frame)

    def close(self) -> None:
        """Close the sockets and the files."""
        for raw in self._sockets.values():
            asyncio.get_running_loop().remove_reader(raw)
            raw.close()
        for writer in (*self._arrivals.values(), *self._departures.values()):
            writer.close()

    def _drain(self, port: int, receive: Receive) -> None:
        read, capture = self._sockets[port].recv, self._arrivals.get(port)
        for _ in range(BURST):
            try:
                frame = read(_LARGEST_FRAME)
            except OSError:  # nothing is waiting, or the interface has gone down
                return
            if capture:
                capture.write(frame)
            receive(port, frame)


def _open(name: str) -> socket.socket:
    if not hasattr(socket, "AF_PACKET"):
        raise OSError("interfaces need Linux; --packet-in works anywhere")
    membership = struct.pack("iHH8x", socket.if_nametoindex(name), _PROMISCUOUS, 0)
    raw = socket.socket(socket.AF_PACKET, socket.SOCK_RAW)
    raw.setsockopt(_SOL_PACKET, _ADD_MEMBERSHIP, membership)
    raw.setsockopt(_SOL_PACKET, _IGNORE_OUTGOING, 1)
    for option in (_SO_RCVBUFFORCE, _SO_SNDBUFFORCE):
        with contextlib.suppress(PermissionError):  # the default size works, with more loss
            raw.setsockopt(socket.SOL_SOCKET, option, _BUFFER_BYTES)
    raw.bind((name, _ALL_PROTOCOLS))
    raw.setblocking(False)
    return raw
