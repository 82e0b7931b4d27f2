"""The rule that all readers keep: what a file states is used, or a note says that it was ignored.

Everything starts as unread, so a reader that forgets something causes a note, and not a silence.
"""

import itertools
import re

from splitway.notes import Notes
from splitway.units.titles import units_in

_COMMENT = re.compile(rb'\n[ \t"]*(?:#|//|/\*|<!--).*')
_MOST_COMMENTS = 10_000
_LONGEST_QUOTE = 60


class Unread:
    """The columns, units, titles and comments of one file that no reader has taken yet."""

    def __init__(self, data: bytes) -> None:
        """Start with those of the comments in `data` that name a unit."""
        self._items: dict[tuple[str, object], str] = {}
        first_line = _COMMENT.findall(b"\n" + data[:1000].partition(b"\n")[0])
        later = itertools.islice(_COMMENT.finditer(data), _MOST_COMMENTS)
        for comment in (*first_line, *(found[0] for found in later)):
            text = comment[:1000].decode(errors="ignore")
            if units_in(text):
                self.add_line(text)

    def add(self, kind: str, key: object, name: str) -> None:
        """Enter something of a `kind`, such as a column. The note will call it `name`."""
        self._items[kind, key] = name

    def take(self, kind: str, key: object) -> None:
        """Strike out something that has been used."""
        self._items.pop((kind, key), None)

    def add_line(self, text: str) -> None:
        """Enter a line that is no part of the data."""
        quote = _bare(text)
        if len(quote) > _LONGEST_QUOTE:
            quote = quote[:_LONGEST_QUOTE] + "..."
        self.add("line", _bare(text), f'"{quote}"')

    def take_line(self, text: str) -> None:
        """Strike out a line that has been used."""
        self.take("line", _bare(text))

    def report(self, notes: Notes, file_name: str) -> None:
        """Note all that is left."""
        for (kind, _), name in self._items.items():
            notes.name(f"ignored the {kind}{{s}} {{names}} in {file_name}", name)


def _bare(line: str) -> str:
    """A line without the empty cells that a spreadsheet adds."""
    return " ".join(line.strip()[:200].strip(',;|"\t ').split())
