"""Traffic by address, from CSV or a capture, and lists of prefixes."""

import contextlib
import functools
import itertools
import re
import socket
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from splitway.algorithms.masks.rules import Traffic
from splitway.errors import InputError
from splitway.formats.files.lines import Lines
from splitway.formats.files.rows import Batch
from splitway.formats.files.sheets import Sheet
from splitway.formats.files.text import TextFile, open_text, read_bytes
from splitway.formats.traffic.captures import ipv4_headers, is_capture
from splitway.model.choices import AddressField
from splitway.notes import Notes
from splitway.traffic.backbone import Prefixes
from splitway.units.quantities import parse_size
from splitway.units.titles import read_title

_OFFSETS = {"src": 12, "dst": 16}  # in the IPv4 header
_PACKETS_A_BATCH = 1 << 16
# Ours, then nfdump's, then tshark's and Wireshark's, then those of other exporters.
_ADDRESS_NAMES = {
    "dst": ("dst", "da", "dstaddr", "ipdst", "destination", "wscoldestination", "dstip"),
    "src": ("src", "sa", "srcaddr", "ipsrc", "source", "wscolsource", "srcip"),
}
_SIZE_NAMES = ("bytes", "ibyt", "byt", "framelen", "iplen", "length", "inbytes", "octets", "size")
_FRAME_SIZE_NAMES = ("framelen", "length", "iplen")
_IPV6 = re.compile(r"[0-9A-Fa-f]*:[0-9A-Fa-f:.]*:[0-9A-Fa-f:.]*")
_NOT_IPV4 = "skipped {n} row{s} without an IPv4 address"
_NFDUMP_TRAILER = "summary"

_Rows = tuple[bytes, NDArray[np.float64]]
"""Some addresses, packed one after the other, and the bytes of traffic of each."""


def load_traffic(path: str | Path, field: AddressField | None = None) -> Traffic:
    """Read `dst,bytes` or `src,bytes` rows, nfdump's or tshark's CSV, or a capture.

    `field` is by default `dst`, if the file has that.
    """
    path = Path(path)
    notes = Notes()
    data = read_bytes(path)
    if is_capture(data):
        parts = list(_capture_rows(ipv4_headers(data, str(path), notes), _OFFSETS[field or "dst"]))
    else:
        with open_text(path, notes, content=data) as file:
            del data  # the file has its own copy
            parts = list(_sheet_rows(file, [field] if field else ["dst", "src"], notes))
    if not any(sizes.any() for _, sizes in parts):
        raise InputError(str(path), "; ".join(["it holds no IPv4 traffic", *notes]))
    packed, sizes = zip(*parts, strict=True)
    addresses = np.frombuffer(b"".join(packed), ">u4").astype(np.uint32)
    return Traffic(addresses, np.concatenate(sizes), tuple(notes))


def load_prefixes(path: Path, notes: Notes) -> Prefixes:
    """Read the prefix at the start of each line that is no comment."""
    with open_text(path, notes) as file:
        return _prefixes_in(Lines(file), notes)


def _prefixes_in(lines: Lines, notes: Notes) -> Prefixes:
    addresses = bytearray()
    lengths = bytearray()
    for words in lines:
        word, _, rest = words[0].partition(",")
        if word.startswith(";"):
            continue
        if rest.strip(",") or words[1:]:
            notes.count("ignored what follows the prefix on {n} line{s}")
        if ":" in word:
            notes.count("skipped {n} line{s} with an IPv6 prefix")
            continue
        address, _, length = word.partition("/")
        if not (length.isascii() and length.isdigit() and len(length) < 3 and int(length) <= 32):
            raise lines.error(f"{word[:40]!r} is not a prefix such as 192.0.2.0/24")
        addresses += lines.parse("prefix", address, _packed)
        lengths.append(int(length))
    if not lengths:
        raise InputError(lines.source, "it holds no IPv4 prefix")
    masks = -1 << (32 - np.array(lengths, np.int64))
    networks = np.frombuffer(addresses, ">u4").astype(np.int64) & masks
    return Prefixes(networks.astype(np.uint32), np.array(lengths, np.uint8))


def _capture_rows(packets: Iterator[tuple[bytes, int]], offset: int) -> Iterator[_Rows]:
    while chunk := list(itertools.islice(packets, _PACKETS_A_BATCH)):
        addresses = b"".join(header[offset : offset + 4] for header, _ in chunk)
        yield addresses, np.array([length for _, length in chunk], float)


def _sheet_rows(file: TextFile, fields: Sequence[str], notes: Notes) -> Iterator[_Rows]:
    names = [name for field in fields for name in _ADDRESS_NAMES[field]]

    def is_header(row: Sequence[str]) -> bool:
        titles = {read_title(cell).name for cell in row}
        return not (titles.isdisjoint(names) or titles.isdisjoint(_SIZE_NAMES))

    expected = f"the columns {' or '.join(fields)}, and bytes; or nfdump's or tshark's"
    sheet = Sheet(file, is_header, expected)
    address_at = sheet.required(*names)
    size_at = sheet.required(*_SIZE_NAMES)
    unit = sheet.unit_of(size_at, parse_size)
    replies_at = sheet.column("obyt")
    for batch in sheet.batches(end=_NFDUMP_TRAILER):
        addresses, batch = _addresses(sheet, batch, address_at)
        if batch:
            cells = batch.column(size_at)
            yield addresses, sheet.amounts(cells, batch.lines, [size_at], parse_size, unit)
        if replies_at is not None:
            replies = [cell for cell in batch.column(replies_at) if cell not in ("", "0")]
            notes.count("ignored the obyt of {n} flow{s}, which went the other way", len(replies))


def _addresses(sheet: Sheet, batch: Batch, column: int) -> tuple[bytes, Batch]:
    """The packed addresses, and the rows that have one."""
    cells = batch.column(column)
    with contextlib.suppress(OSError, ValueError):
        return b"".join(map(functools.partial(socket.inet_pton, socket.AF_INET), cells)), batch
    # A capture's export has MAC addresses or nothing for other frames, and a list for tunnels.
    is_of_frames = any(read_title(title).name in _FRAME_SIZE_NAMES for title in sheet.header)
    addresses = bytearray()
    kept = Batch([], [], batch.width)
    for number, cell in enumerate(cells):
        sheet.line = batch.lines[number]
        if _IPV6.fullmatch(cell) or (is_of_frames and not re.match(r"[\d.]+(?:,|$)", cell)):
            sheet.notes.count(_NOT_IPV4)
        else:
            addresses += sheet.parse_cell(cell.partition(",")[0], column, _packed)
            kept.lines.append(sheet.line)
            kept.cells += batch.cells[number * batch.width : (number + 1) * batch.width]
    return bytes(addresses), kept


def _packed(text: str) -> bytes:
    try:
        return socket.inet_pton(socket.AF_INET, text)
    except (OSError, ValueError):
        raise ValueError(f"{text[:40]!r} is not an IPv4 address") from None
