"""The one place where a user's file becomes text."""

import codecs
import gzip
import io
import zlib
from pathlib import Path

from splitway.errors import InputError

MAX_FILE_BYTES = 512 * 1024 * 1024

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    """The content of a file of at most `limit` bytes, after undoing gzip if it has that."""
    try:
        with path.open("rb") as file:
            if not (too_large := path.stat().st_size > limit):
                is_packed = file.peek(2).startswith(b"\x1f\x8b")
                data = _read_at_most(gzip.GzipFile(fileobj=file) if is_packed else file, limit + 1)
                too_large = len(data) > limit
    except (OSError, ValueError, EOFError, zlib.error) as error:
        cause = getattr(error, "strerror", None) or str(error)
        raise InputError(str(path), f"cannot be read: {cause.lower()}") from None
    if too_large:
        raise InputError(str(path), f"the file holds more than {limit >> 20} MB, the limit")
    return data


def _read_at_most(file: io.BufferedIOBase, count: int) -> bytes:
    """`read(count)` would set aside that much memory, however short the file."""
    parts = []
    while count and (part := file.read(min(count, 1 << 24))):
        parts.append(part)
        count -= len(part)
    return b"".join(parts)


def suffix_of(path: Path) -> str:
    """The suffix that tells a file's format: in lower case, and before any `.gz`."""
    return Path(path.name.lower().removesuffix(".gz")).suffix


def read_text(path: Path, limit: int = MAX_FILE_BYTES) -> str:
    """The text of a file, whatever its encoding and line ends."""
    return decode(read_bytes(path, limit), str(path))


def decode(data: bytes, source: str, declared: str | None = None) -> str:
    """Decode by the byte-order mark, else as UTF-16 or UTF-8, else as declared or Windows-1252."""
    for encoding in _candidates(data, declared):
        try:
            text = data.decode(encoding)
        except (UnicodeError, LookupError):
            continue
        if "\0" not in text:
            text = text.lstrip("\ufeff").rstrip("\x1a")
            return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    raise InputError(source, "this is not a text file in a known encoding; save it as UTF-8")


def _candidates(data: bytes, declared: str | None) -> tuple[str, ...]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return (encoding,)
    # Mostly-ASCII text in UTF-16 has a zero in every other byte.
    head = data[:1024]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2:
            return (encoding,)
    return "utf-8", declared or "cp1252", "cp1252"
