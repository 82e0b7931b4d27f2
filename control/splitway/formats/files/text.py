"""The one place where a user's file is read, and where it becomes text."""

import codecs
import contextlib
import gzip
import io
import re
import unicodedata
import zlib
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

from splitway.errors import InputError
from splitway.formats.files.foreign import refuse_binary, refuse_text
from splitway.formats.files.unread import Unread
from splitway.notes import Notes

MAX_FILE_BYTES = 512 * 1024 * 1024
MAX_LINES = 10_000_000

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_DECLARED_ENCODING = re.compile(rb"\s*<\?xml[^>]*encoding=[\"']([\w-]+)")
_GZIP_MAGIC = b"\x1f\x8b"
_DOS_END_OF_FILE = b"\x1a"
_CHUNK = 1 << 24
_LONGEST_LINE = 1 << 24
_HEAD_BYTES = 1 << 16
_HEADER_LINES = 50  # which do not count toward a limit


class TextFile:
    """A file's text, whatever its encoding and line ends, and with its accents composed.

    Files of other tools come through `open_text`. The text is kept as UTF-8 in `data`, since a
    string can take four times the room.
    """

    def __init__(self, path: Path, content: bytes | None = None) -> None:
        """Read a file, unless the caller has its `content` already."""
        self.path = path
        self.source = str(path)
        content = read_bytes(path) if content is None else content
        refuse_binary(path, content)
        self.size = len(content)
        self.data = _as_utf8(content, self.source)
        self.notes = Notes()
        self.unread = Unread(self.data)

    @cached_property
    def head(self) -> str:
        """Enough of the start to tell the format."""
        return self.data[:_HEAD_BYTES].decode(errors="ignore")

    def text(self, most_bytes: int) -> str:
        """All of it, for a format that has this limit."""
        if self.size > most_bytes:
            raise too_large(self.source, most_bytes)
        return self.data.decode()

    def lines(self, most: int = MAX_LINES, most_bytes: int = MAX_FILE_BYTES) -> Iterator[str]:
        """Each line with its end, for a format that has these limits."""
        if self.size > most_bytes:
            raise too_large(self.source, most_bytes)
        if self.line_count > most + _HEADER_LINES:
            raise InputError(self.source, f"the file has more than {most:,} lines, the limit")
        # A line is split whole, which takes far more room than its text.
        for start in range(0, len(self.data) - _LONGEST_LINE, _LONGEST_LINE):
            if self.data.find(b"\n", start, start + _LONGEST_LINE) < 0:
                cause = f"a line has over {_LONGEST_LINE >> 20} MB, the limit"
                raise InputError(self.source, cause)
        return io.TextIOWrapper(io.BytesIO(self.data), "utf-8", newline="\n")

    @cached_property
    def line_count(self) -> int:
        """The number of line ends."""
        return self.data.count(b"\n")


@contextlib.contextmanager
def open_text(
    path: Path, notes: Notes, *, content: bytes | None = None, name: str = ""
) -> Iterator[TextFile]:
    """A file to read. Afterwards, the notes say what it states that was not taken.

    They call it `name`, if not by its own.
    """
    file = TextFile(path, content)
    refuse_text(file.source, file.head)
    file.notes = notes
    yield file
    file.unread.report(notes, name or path.name)


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    """The content of a file of at most `limit` bytes, after undoing gzip if it has that."""
    try:
        # A name in a scenario has its accents composed, and the one on the disk may not.
        decomposed = Path(unicodedata.normalize("NFD", str(path)))
        stored = decomposed if not path.exists() and decomposed.exists() else path
        with stored.open("rb") as file:
            if stored.stat().st_size > limit:
                raise too_large(str(path), limit)
            is_packed = file.peek(2).startswith(_GZIP_MAGIC)
            data = _read_at_most(gzip.GzipFile(fileobj=file) if is_packed else file, limit + 1)
    except (OSError, ValueError, EOFError, zlib.error) as error:
        cause = getattr(error, "strerror", None) or str(error)
        raise InputError(str(path), f"cannot be read: {cause.lower()}") from None
    if len(data) > limit:
        raise too_large(str(path), limit)
    return data


def too_large(source: str, limit: int) -> InputError:
    """The error for more bytes than `limit`."""
    return InputError(source, f"it holds more than {limit >> 20} MB, the limit")


def too_many(source: str, limit: int, things: str) -> InputError:
    """The error for more `things`, such as nodes, than `limit`."""
    return InputError(source, f"it has more than {limit:,} {things}, the limit")


def suffix_of(path: Path) -> str:
    """The suffix that hints at a file's format: in lower case, and before any `.gz`."""
    return Path(path.name.lower().removesuffix(".gz")).suffix


def _read_at_most(file: io.BufferedIOBase, count: int) -> bytes:
    """Read in chunks, as `read(count)` sets aside that much memory however short the file."""
    whole = io.BytesIO()
    while part := file.read(min(count - whole.tell(), _CHUNK)):
        whole.write(part)
    return whole.getvalue()


def _as_utf8(data: bytes, source: str) -> bytes:
    for encoding in _likely_encodings(data):
        try:
            data_in_utf8 = _transcoded(data, encoding)
        except (UnicodeError, LookupError):
            continue
        if b"\0" not in data_in_utf8:
            data = data_in_utf8.removeprefix(codecs.BOM_UTF8).rstrip(_DOS_END_OF_FILE)
            if b"\r" in data:
                for line_end in (b"\r\r\n", b"\r\n", b"\r"):
                    data = data.replace(line_end, b"\n")
            return data
    raise InputError(source, "this is not a text file in a known encoding; save it as UTF-8")


def _transcoded(data: bytes, encoding: str) -> bytes:
    if encoding == "utf-8" and data.isascii():
        return data
    reader = io.TextIOWrapper(io.BytesIO(data), encoding, newline="")
    whole = io.BytesIO()
    while part := reader.read(_CHUNK) + reader.readline(_CHUNK):
        whole.write(unicodedata.normalize("NFC", part).encode())
    return whole.getvalue()


def _likely_encodings(data: bytes) -> tuple[str, ...]:
    """By the byte-order mark, else UTF-16 or UTF-8, else as declared, else Windows-1252."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return (encoding,)
    # Mostly-ASCII text in UTF-16 has a zero in every other byte.
    head = data[:1024]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2:
            return (encoding,)
    declared = _DECLARED_ENCODING.match(head)
    return "utf-8", declared[1].decode() if declared else "cp1252", "cp1252"
