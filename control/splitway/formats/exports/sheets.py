"""What the CSV files of results have in common."""

import contextlib
import csv
import io
import re
from collections.abc import Iterable
from pathlib import Path

from splitway.errors import InputError

_FORMULA = re.compile(r"\s*[-=+@]|[\t\r\n]")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


def require_replaceable(path: Path, starts: tuple[str, ...], content: str) -> None:
    """Refuse to overwrite a file that begins with none of `starts`. Inputs are CSV files too."""
    if path.exists() and not path.is_file():
        raise InputError(str(path), "exists and is not a regular file")
    with contextlib.suppress(OSError), path.open(encoding="utf-8-sig", errors="replace") as file:
        start = file.read(max(map(len, starts)))
        if start and not start.startswith(starts):
            cause = f"holds something other than {content}; choose another name"
            raise InputError(str(path), cause)


def as_cell(value: object) -> object:
    """Escape a value: a spreadsheet would run text that starts as a formula does."""
    if not isinstance(value, str):
        return value
    text = value.encode(errors="replace").decode()
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """The lines for some rows, whose text has been through `as_cell`. None is left empty."""
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue()
