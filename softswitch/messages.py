"""What a program says with `log_msg`, and by an `assert` or an `assume` that fails.

Each such statement has room in the plane's `messages` for its next few unread messages, and only
counts those beyond. So one that every packet passes neither floods a log nor crowds out another.
"""

import re
from collections.abc import Container, Iterable, Sequence
from typing import NamedTuple

from softswitch.native.memory import WORD_BYTES, Array
from softswitch.sources import Json, source_of

MOST_UNREAD = 64
"""The messages that one statement keeps until they are taken."""
VALUE_WORDS = 3
"""The size of a logged value, which is in two's complement. It holds an IPv6 address."""
HEAD_WORDS = 2
"""What comes before a message's values: its serial number, and its time."""
SERIAL = 0
"""The word of `messages` that counts them all."""
PRIMITIVES = ("log_msg", "assert", "assume")

_PLACEHOLDER = re.compile(r"(?<!\\)\{.*?(?<!\\)\}")


class Statement(NamedTuple):
    """A place in the program that has something to say, in a `template` with `{}` for each value.

    From the word `first` of the plane's `messages`, it has its count and then its messages.
    """

    source: str
    template: str
    value_count: int
    is_assertion: bool
    first: int

    @property
    def message_words(self) -> int:
        """The size of one message."""
        return HEAD_WORDS + VALUE_WORDS * self.value_count

    @property
    def end(self) -> int:
        """The word after its last."""
        return self.first + 1 + MOST_UNREAD * self.message_words


class Message(NamedTuple):
    """One thing that was said. The last that a statement kept tells how many `more` it lost."""

    serial: int
    time_us: int
    statement: Statement
    text: str
    more: int

    def __str__(self) -> str:
        place = f"{self.statement.source}: " if self.statement.source else ""
        return (
            place + self.text + (f" (and {self.more:,} more from this line)" if self.more else "")
        )


def filled(template: str, values: Iterable[int]) -> str:
    """A message of `log_msg` with the values in it, in decimal as BMv2 has them."""
    remaining = iter(values)
    text = _PLACEHOLDER.sub(lambda found: str(next(remaining, found[0])), template)
    return text.replace("\\{", "{").replace("\\}", "}")


def statement_key(primitive: Json) -> tuple[str, str, int, bool]:
    """A `Statement` but for its place in memory. The copies that p4c inlines have the same."""
    source = source_of(primitive)
    place = str(source or "")
    if primitive["op"] != "log_msg":
        return place, f"{source.text if source else primitive['op']} has failed", 0, True
    template, values = primitive["parameters"]
    text = "".join(sign if sign.isprintable() else " " for sign in template["value"])
    return place, text, len(values["value"]), False


def statements_of(code: Iterable[Json]) -> dict[tuple[str, str, int, bool], Statement]:
    """The statements among the objects of a program's code, by their `statement_key`."""
    statements = {}
    first = SERIAL + 1
    for node in code:
        if node.get("op") in PRIMITIVES:
            key = statement_key(node)
            if key not in statements:
                statements[key] = Statement(*key, first)
                first = statements[key].end
    return statements


class Messages:
    """One switch's unread messages. `memory` is for its plane."""

    def __init__(self, statements: Sequence[Statement]) -> None:
        self.statements = statements
        self.memory = Array(int, statements[-1].end if statements else SERIAL + 1)

    def __bool__(self) -> bool:
        return bool(self.memory[SERIAL])

    def take(self, only_first_of: Container[Statement] = ()) -> list[Message]:
        """Remove them all, and return each statement's first few, in the order of their making."""
        if not self:
            return []
        messages = []
        for statement in self.statements:
            count = self.memory[statement.first]
            kept = min(count, 1 if statement in only_first_of else MOST_UNREAD)
            for index in range(kept):
                more = count - kept if index == kept - 1 else 0
                messages.append(self._message(statement, index, more))
            self.memory[statement.first] = 0
        self.memory[SERIAL] = 0
        return sorted(messages)

    def _message(self, statement: Statement, index: int, more: int) -> Message:
        start = statement.first + 1 + index * statement.message_words
        values = []
        for word in range(start + HEAD_WORDS, start + statement.message_words, VALUE_WORDS):
            encoded = self.memory.view[word * WORD_BYTES : (word + VALUE_WORDS) * WORD_BYTES]
            values.append(int.from_bytes(encoded, "little", signed=True))
        text = filled(statement.template, values)
        return Message(self.memory[start], self.memory[start + 1], statement, text, more)
