"""One frame of the user's own: in hexadecimal, or the first of a capture."""

import os
import re
from pathlib import Path

from splitway.errors import InputError
from splitway.formats.files.text import read_bytes
from splitway.formats.traffic.captures import first_ethernet_frame, is_capture

_SEPARATORS = re.compile(r"0x|[\s:]", re.IGNORECASE)


def read_frame(given: str, option: str) -> bytes:
    """The frame in a file of that name, or else the one that the text itself spells."""
    if not os.path.isfile(given):  # noqa: PTH113  # pathlib raises for a name that is too long
        return _from_hex(given, option, "is no file, and ")
    data = read_bytes(Path(given))
    if is_capture(data):
        return first_ethernet_frame(data, given)
    return _from_hex(data.decode(errors="replace"), given, "is no pcap file, and ")


def _from_hex(text: str, source: str, preamble: str) -> bytes:
    digits = _SEPARATORS.sub("", text)
    stray = re.search(r"[^0-9a-fA-F]", digits)
    if stray:
        raise InputError(source, f"this {preamble}{stray[0]!r} is no hexadecimal digit")
    if len(digits) % 2:
        raise InputError(source, f"{len(digits)} hexadecimal digits make no whole number of bytes")
    return bytes.fromhex(digits)
