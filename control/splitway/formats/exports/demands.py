"""Measured traffic matrices as CSV, which `--demands` reads back as one matrix or as a series."""

import os
from collections.abc import Iterable, Mapping
from datetime import UTC, datetime
from pathlib import Path

from splitway.errors import InputError
from splitway.formats.exports.files import write_file
from splitway.formats.exports.sheets import csv_text, require_replaceable

_MARK = "# measured by splitway status"
_HEADER = "time,src,dst,rate (Mbit/s)"


class MatrixFile:
    """A file of matrices, with a row for each pair at each time, and notes as comments.

    It may replace only an earlier file of its kind, and does so only once it has a matrix.
    """

    def __init__(self, path: Path) -> None:
        require_replaceable(path, (_MARK,), "a measured matrix")
        _require_writable(path)
        self.count = 0
        """The matrices that are on disk."""
        self._path = path
        self._pending = f"{_MARK}\r\n{_HEADER}\r\n"

    def add(
        self, when: datetime, demands: Mapping[tuple[str, str], float], notes: Iterable[str]
    ) -> None:
        """Put a matrix on disk, whole or not at all."""
        for note in notes:
            self._pending += _comment(when, note)
        stamp = _stamp(when)
        rows = (
            f"{stamp},{_name(src)},{_name(dst)},{rate:.6g}\r\n"
            for (src, dst), rate in demands.items()
        )
        self._write("".join(rows))
        self.count += 1

    def add_gap(self, when: datetime, cause: str) -> None:
        """Say why a time has no matrix."""
        self._pending += _comment(when, f"no matrix: {cause}")
        if self.count:
            self._write("")

    def _write(self, rows: str) -> None:
        text = self._pending + rows
        self._pending = ""
        if not self.count:
            require_replaceable(self._path, (_MARK,), "a measured matrix")
            write_file(self._path, text)
            text = ""
        try:
            _append(self._path, text.encode())
        except OSError as error:
            raise InputError(str(self._path), f"cannot be written: {error.strerror}") from None


def _append(path: Path, data: bytes) -> None:
    """Add to a file and flush it to the disk. A full disk or a Ctrl-C leaves no part behind."""
    with path.open("r+b", buffering=0) as file:
        size = file.seek(0, os.SEEK_END)
        try:
            while data:
                data = data[file.write(data) :]
            os.fsync(file.fileno())
        except BaseException:
            file.truncate(size)
            raise


def _require_writable(path: Path) -> None:
    """Refuse now what would otherwise be found only after the first interval."""
    folder = next(parent for parent in path.resolve().parents if parent.exists())
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError(str(path), f"cannot be written: {folder} is no folder to write in")


def _stamp(when: datetime) -> str:
    return when.astimezone(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def _comment(when: datetime, text: str) -> str:
    """One line of one cell, whatever the names in it."""
    plain = " ".join(text.replace('"', "'").replace(",", ";").split())
    return f"# {_stamp(when)} {plain}\r\n"


def _name(node: str) -> str:
    """A node's name as a cell. It is not escaped for spreadsheets, as it must be read back."""
    return csv_text([[node]]).removesuffix("\r\n")
