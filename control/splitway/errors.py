"""The errors that Splitway raises on purpose."""

import difflib
import functools
from collections.abc import Iterable, Sequence


class SplitwayError(Exception):
    """Something failed for a reason that the message explains to the user."""


class InputError(SplitwayError):
    """A file, a name or an option is wrong. The message names the place and the cause."""

    def __init__(self, source: str, cause: str, *, place: str | None = None) -> None:
        super().__init__(": ".join(part for part in (source, place, cause) if part))
        self.source = source
        self.place = place
        self.cause = cause

    def __reduce__(self) -> tuple[object, ...]:
        """Make it picklable, so that it can cross from a worker process."""
        return functools.partial(InputError, place=self.place), (self.source, self.cause)


def line_error(source: str, line: int, cause: str) -> InputError:
    """The error for a line of a file."""
    return InputError(source, cause, place=f"line {line}")


def suggestion(wrong: str, known: Iterable[str]) -> str:
    """The end of a message that offers the closest of the `known` names, if one is close."""
    by_folded = {name.casefold(): name for name in known}
    close = difflib.get_close_matches(wrong.casefold(), by_folded, n=1)
    return f"; did you mean {by_folded[close[0]]}?" if close else ""


def switches_in_words(nodes: Sequence[str], shown: int = 5) -> str:
    """Some switches for a message: `switch a`, or `switches a, b and 3 more`."""
    rest = f" and {len(nodes) - shown} more" if len(nodes) > shown else ""
    return f"{'switch' if len(nodes) == 1 else 'switches'} {', '.join(nodes[:shown])}{rest}"
