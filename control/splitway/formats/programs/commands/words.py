"""The words of a command, and what the commands of a file come to."""

from collections.abc import Sequence
from typing import NamedTuple

from finsy.proto import p4r

from splitway.p4runtime.named.values import EntryError, shown

ARROW = "=>"


class Write(NamedTuple):
    """One thing that the file leaves on the switch, and the last line that had a say in it."""

    line: int
    kind: p4r.Update.Type.ValueType
    entity: p4r.Entity


def whole(what: str, word: str) -> int:
    """A decimal number of 0 or more, such as a handle."""
    if not (word.isascii() and word.isdigit() and len(word) <= 20):
        raise EntryError(f"{what} must be a whole number of 0 or more, not {shown(word)}")
    return int(word)


def values(words: Sequence[str]) -> list[str]:
    """The values of a key or an action. The CLI reads a negative one as 0, which nobody means."""
    for word in words:
        if word.startswith("-"):
            raise EntryError(f"the CLI has no negative numbers, such as {shown(word)}")
    return list(words)


def arguments(words: Sequence[str]) -> list[str]:
    """An action's arguments, which may follow an arrow."""
    return values(words[1:] if words and words[0] == ARROW else words)
