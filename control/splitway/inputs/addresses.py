"""Traffic by address, from CSV or a capture, and lists of prefixes."""

import socket
from pathlib import Path

import numpy as np

from splitway.errors import InputError
from splitway.inputs.captures import ipv4_headers, is_capture
from splitway.inputs.sheets import Sheet
from splitway.inputs.text import read_bytes, read_text
from splitway.masks.rules import Traffic
from splitway.model.choices import AddressField
from splitway.model.units import parse_size
from splitway.traffic.backbone import Prefixes

_OFFSETS = {"src": 12, "dst": 16}


def load_traffic(path: str | Path, field: AddressField | None = None) -> Traffic:
    """Read `dst,bytes` or `src,bytes` rows, or a capture. `field` is by default `dst`, if there."""
    path = Path(path)
    addresses, sizes = bytearray(), []
    if is_capture(data := read_bytes(path)):
        offset = _OFFSETS[field or "dst"]
        for header, length in ipv4_headers(data, str(path)):
            addresses += header[offset : offset + 4]
            sizes.append(float(length))
    else:
        names: list[str] = [field] if field else ["dst", "src"]
        expected = f"the columns {' or '.join(names)}, and bytes"
        sheet = Sheet(path, lambda row: "bytes" in row and any(n in row for n in names), expected)
        address_column, size_column = sheet.required(*names), sheet.required("bytes")
        for row in sheet:
            addresses += sheet.parse(row, address_column, _packed)
            sizes.append(sheet.amount(row, size_column, parse_size))
    if not 0 < sum(sizes) < np.inf:
        raise InputError(str(path), "it holds no IPv4 traffic, or more bytes than can be added up")
    return Traffic(np.frombuffer(addresses, ">u4").astype(np.uint32), np.array(sizes))


def load_prefixes(path: Path) -> Prefixes:
    """Read the prefix at the start of each line. Comments and IPv6 prefixes are skipped."""
    addresses, lengths = bytearray(), []
    for number, line in enumerate(read_text(path).split("\n"), start=1):
        word = line.replace(",", " ").split(maxsplit=1)[:1]
        if not word or word[0][0] in ";#" or ":" in word[0]:
            continue
        address, _, length = word[0].partition("/")
        try:
            addresses += _packed(address)
            if not (length.isascii() and length.isdigit() and int(length) <= 32):
                raise ValueError(f"{word[0][:40]!r} is not a prefix such as 192.0.2.0/24")
        except ValueError as error:
            raise InputError(str(path), str(error), place=f"line {number}") from None
        lengths.append(int(length))
    if not lengths:
        raise InputError(str(path), "it holds no IPv4 prefix")
    networks = np.frombuffer(addresses, ">u4").astype(np.int64) & -1 << 32 - np.array(lengths)
    return Prefixes(networks.astype(np.uint32), np.array(lengths, np.uint8))


def _packed(text: str) -> bytes:
    try:
        return socket.inet_pton(socket.AF_INET, text)
    except (OSError, ValueError):
        raise ValueError(f"{text[:40]!r} is not an IPv4 address") from None
