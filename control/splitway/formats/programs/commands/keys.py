"""A table's keys as commands give them, turned into those of P4Runtime."""

from collections.abc import Sequence
from typing import NamedTuple

from finsy.proto import p4i

from splitway.formats.programs.commands.words import values
from splitway.p4runtime.entries import MatchValue
from splitway.p4runtime.named.tables import HIGHEST_PRIORITY, Table
from splitway.p4runtime.named.values import EntryError, Match, about, bounded


class Key(NamedTuple):
    """What tells an entry from the others of its table, with P4Runtime's priority."""

    match: tuple[MatchValue, ...]
    priority: int


def command_key(table: Table, words: Sequence[str], priority: int | None) -> Key:
    """The key that a command gives. BMv2 ignores the bits outside a prefix or a mask."""
    if len(words) != len(table.key.fields):
        raise EntryError(f"{table.subject} has {table.key.in_words()}, and got {len(words)}")
    given = zip(table.key.fields, values(words), strict=True)
    match = table.key.matches([_match(table, field, word) for field, word in given], mask=True)
    if priority is None:
        return Key(match, 0)
    # The lowest wins in BMv2. This is how its own P4Runtime server turns them around.
    return Key(match, HIGHEST_PRIORITY - bounded("the priority", priority, 0, HIGHEST_PRIORITY - 1))


def _match(table: Table, field: p4i.MatchField, word: str) -> Match:
    """To BMv2 an optional field is a ternary one, whose mask has all bits or none."""
    if field.match_type != p4i.MatchField.OPTIONAL or "&&&" not in word:
        return word
    with about(table.key.subject(field)):
        value, mask = (table.key.number(field, part) for part in word.split("&&&", 1))
        if mask not in (0, (1 << field.bitwidth) - 1):
            raise EntryError("it is optional, so its mask must have all bits or none")
    return value if mask else None
