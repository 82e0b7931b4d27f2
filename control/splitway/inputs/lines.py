"""Files of words in lines."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeVar

from splitway.errors import InputError
from splitway.inputs.text import read_text
from splitway.model.units import parse_number

Value = TypeVar("Value")


class Lines:
    """Yields the words of each line that is neither blank nor a comment. `line` follows along."""

    def __init__(self, path: Path, text: str | None = None) -> None:
        self.source = str(path)
        self.line = 0
        self._lines = enumerate((read_text(path) if text is None else text).split("\n"), start=1)

    def __iter__(self) -> Iterator[list[str]]:
        for line, text in self._lines:
            if (words := text.split()) and words[0][0] != "#":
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
    is_plain = len(text) < 16 and text.isascii() and text.isdigit()
    if (number := float(text) if is_plain else parse_number(text)) < 0:
        raise ValueError(f"{text} is negative")
    return number


def positive(text: str) -> float:
    """A number above 0."""
    if (number := amount(text)) == 0:
        raise ValueError("should be greater than 0")
    return number
