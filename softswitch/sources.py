"""Where the parts of a compiled program come from, and what its author called them."""

import contextlib
import re
from collections.abc import Iterator
from pathlib import PurePath
from typing import Any, NamedTuple

from softswitch.errors import UnsupportedError

Json = Any

# p4c wraps plain statements in actions that it names after their file and line.
_MADE_UP_ACTION = re.compile(r"(act|[A-Za-z0-9]*\d)(_\d+)?")
_DECLARED_VALUE = re.compile(r"[^=(]*\.\.\.")
_MADE_UP_VARIABLE = re.compile(r"(tmp|retval|hasReturned|hasExited|switch_\d+_key)(_\d+)*|key_\d+")
_MADE_UP_SWITCH = re.compile(r"switch_\d+_table(_\d+)?")


class Source(NamedTuple):
    """A line of a P4 file, and as much of its text as p4c has kept."""

    file: str
    line: int
    text: str

    def __str__(self) -> str:
        return f"{PurePath(self.file).name}:{self.line}"


def source_of(item: Json) -> Source | None:
    """Where a table, a condition or a primitive is written, if p4c says."""
    match item.get("source_info"):
        case {"filename": str(file), "line": int(line), **rest}:
            return Source(file, line, str(rest.get("source_fragment", "")))
    return None


@contextlib.contextmanager
def located(item: Json) -> Iterator[None]:
    """Give a refusal the line of a part of the program, unless it has that of a smaller part."""
    try:
        yield
    except UnsupportedError as error:
        error.source = error.source or str(source_of(item) or "")
        raise


def statement_source(item: Json) -> Source | None:
    """Where a primitive, or a table that wraps some, is written.

    For `port = CPU_PORT`, p4c gives the line that declares the constant, which is worse than none.
    """
    source = source_of(item)
    return None if source and _DECLARED_VALUE.fullmatch(source.text) else source


def is_temporary(name: str) -> bool:
    """Whether p4c has made up a variable or a header, or the header of a field."""
    return bool(_MADE_UP_VARIABLE.fullmatch(name.partition(".")[0]))


def is_switch_statement(table: Json) -> bool:
    """Whether p4c has made a table of a `switch` on a value."""
    return bool(_MADE_UP_SWITCH.fullmatch(table["name"].rpartition(".")[2]))


def table_name(table: Json) -> str | None:
    """A table's name, unless p4c has made it up for statements of an `apply` block."""
    is_wrapper = not table["key"] and table["name"].startswith("tbl_")
    return None if is_wrapper or is_switch_statement(table) else str(table["name"])


def action_name(table: Json, action: Json) -> str | None:
    """The name of one of a table's actions, unless p4c has made it up."""
    is_wrapper = table_name(table) is None and _MADE_UP_ACTION.fullmatch(action["name"])
    return None if is_wrapper or is_switch_statement(table) else str(action["name"])
