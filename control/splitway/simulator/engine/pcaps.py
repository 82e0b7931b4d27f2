"""Writes what crosses each switch's ports to pcap files, in virtual time."""

import struct
from collections import defaultdict
from pathlib import Path

from splitway.errors import InputError
from splitway.model.wiring import switch_names
from splitway.simulator.engine.native import headers
from splitway.simulator.engine.native.capture import RECORD
from splitway.simulator.engine.network import SimulatedNetwork

_FILE_HEADER = struct.pack("<IHHiIII", 0xA1B23C4D, 2, 4, 0, 0, 262144, 1)  # Ethernet, nanoseconds
_FRAME_HEADER = struct.Struct("<IIII")
_IPV4_STARTS = {
    headers.ETHERTYPE_IPV4: headers.IPV4_START,
    headers.ETHERTYPE_MPLS: headers.IPV4_START + headers.LABEL_BYTES,
}
_PROTOCOL = 9  # in the IPv4 header
_ADDRESSES = slice(12, 20)
_PROTOCOL_UDP = 17
_TCP_CHECKSUM = 16

_File = tuple[int, int, bool]
"""A switch's number, a port, and whether the frames leave by it."""


class Pcaps:
    """A file for each port and direction, named as in the lab: `s1-eth2_in.pcap`.

    No file is kept open, since a fabric has more ports than a process may have files.
    """

    def __init__(self, network: SimulatedNetwork, folder: Path) -> None:
        self._folder = folder
        self._clock = network.clock
        site = network.site
        # A user's program may put its headers anywhere, and its mistakes must stay as they are.
        self._keeps_whole = site.wiring.has_linux_hosts
        names = switch_names(site.network)
        ports = [*site.link_at, *((host.node, host.port) for host in site.wiring.hosts)]
        self._names: dict[_File, str] = {}
        for node, port in ports:
            number = site.network.numbers[node]
            self._names[number, port, False] = f"{names[node]}-eth{port}_in.pcap"
            self._names[number, port, True] = f"{names[node]}-eth{port}_out.pcap"
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(str(folder), f"cannot be made: {error.strerror}") from None
        for name in self._names.values():
            self._write(name, "wb", _FILE_HEADER)
        self._clock.capture(self._append)

    def flush(self) -> None:
        """Write the frames that the engine still holds."""
        self._clock.report_captures()

    def _append(self, records: memoryview) -> None:
        batches: dict[_File, bytearray] = defaultdict(bytearray)
        end = 0
        while end < len(records):
            time, switch, port, is_leaving, length = RECORD.unpack_from(records, end)
            start = end + RECORD.size
            end = start + length
            if (switch, port, is_leaving) in self._names:  # the CPU port has no file
                frame = bytes(records[start:end])
                if not self._keeps_whole:
                    frame = _as_captured(frame)
                seconds, nanoseconds = divmod(round(time * 1e9), 10**9)
                header = _FRAME_HEADER.pack(seconds, nanoseconds, len(frame), length)
                batches[switch, port, is_leaving] += header + frame
        for file, batch in batches.items():
            self._write(self._names[file], "ab", bytes(batch))

    def _write(self, name: str, mode: str, data: bytes) -> None:
        path = self._folder / name
        try:
            with path.open(mode) as file:
                file.write(data)
        except OSError as error:
            raise InputError(str(path), f"cannot be written: {error.strerror}") from None


def _as_captured(frame: bytes) -> bytes:
    """A TCP or UDP frame up to its payload, and any other whole.

    Payloads are filler, which Wireshark would take for a damaged message of whatever protocol has
    the flow's random port. Hosts leave out TCP's checksum, so it is added here, as by a NIC.
    """
    ipv4 = _IPV4_STARTS.get(int.from_bytes(frame[headers.ETHERTYPE : headers.ETHERNET_BYTES]))
    if ipv4 is None or len(frame) < ipv4 + headers.IPV4_BYTES + headers.UDP_BYTES:
        return frame
    protocol = frame[ipv4 + _PROTOCOL]
    transport = ipv4 + headers.IPV4_BYTES
    if protocol == _PROTOCOL_UDP:
        return frame[: transport + headers.UDP_BYTES]
    if protocol != headers.PROTOCOL_TCP:
        return frame
    header = bytearray(frame[transport:][: 4 * (frame[transport + headers.TCP_FLAGS] >> 4)])
    # One's complement sums are modulo 0xFFFF, and the payload counts as zeros.
    total = int.from_bytes(frame[ipv4:transport][_ADDRESSES] + header)
    total += protocol + len(frame) - transport
    struct.pack_into(">H", header, _TCP_CHECKSUM, -total % 0xFFFF)
    return frame[:transport] + header
