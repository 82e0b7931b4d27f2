"""Files of words in lines."""

from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from splitway.errors import InputError
from splitway.formats.files.text import TextFile
from splitway.units.quantities import above_zero, at_least_zero, is_small_integer, parse_number

Value = TypeVar("Value")


class Lines:
    """Yields the words of each line that is neither blank nor a comment. `line` follows along."""

    def __init__(self, file: TextFile, lines: Iterable[str] | None = None) -> None:
        """Read the file's lines, or else the `lines` that stand in for them."""
        self.source = file.source
        self.unread = file.unread
        self.line = 0
        self._lines = enumerate(file.lines() if lines is None else lines, start=1)

    def __iter__(self) -> Iterator[list[str]]:
        for line, text in self._lines:
            words = text.split()
            if words and words[0][0] != "#":
                self.line = line
                yield words

    def error(self, cause: str) -> InputError:
        """An error in the current line."""
        return InputError(self.source, cause, place=f"line {self.line}" if self.line else None)

    def parse(self, what: str, text: str, parser: Callable[[str], Value]) -> Value:
        """Read a word with a function that raises ValueError."""
        try:
            return parser(text)
        except ValueError as error:
            raise self.error(f"{what}: {error}") from None


def amount(text: str) -> float:
    """A number of 0 or more."""
    return float(text) if is_small_integer(text) else at_least_zero(parse_number(text))


def index_below(count: int, text: str) -> int:
    """The number of one of `count` nodes."""
    if text.isascii() and text.isdigit() and len(text) < 10 and int(text) < count:
        return int(text)
    raise ValueError(f"there is no node {text[:40]}; they count from 0 to {count - 1}")


def positive(text: str) -> float:
    """A number above 0."""
    return above_zero(amount(text))
