"""What a reader has assumed, ignored or skipped, for the user to be told."""

from collections.abc import Iterable, Iterator

_NAMES_SHOWN = 8
_LONGEST_NAME = 80


class Notes:
    """Collects notes for the user. It yields each once, in the order of its first use."""

    def __init__(self) -> None:
        self._counts: dict[str, int | None] = {}
        self._names: dict[str, dict[str, None]] = {}

    def add(self, text: str) -> None:
        """Note something."""
        self._counts[text] = None

    def count(self, template: str, more: int = 1) -> None:
        """Add to the number that stands for `{n}` in a note. `{s}` is the plural's ending."""
        if more:
            self._counts[template] = (self._counts.get(template) or 0) + more

    def name(self, template: str, *names: str) -> None:
        """Add to the list that stands for `{names}` in a note. `{s}` is the plural's ending."""
        if names:
            listed = self._names.setdefault(template, {})
            listed.update(dict.fromkeys(name[:_LONGEST_NAME] for name in names))
            self._counts[template] = len(listed)

    def forget(self, template: str) -> None:
        """Take back a note that turns out not to hold."""
        self._counts.pop(template, None)

    def __iter__(self) -> Iterator[str]:
        for text, count in self._counts.items():
            if count is None:
                yield text
                continue
            counted = text.replace("{n}", f"{count:,}").replace("{s}", "" if count == 1 else "s")
            yield counted.replace("{names}", some(self._names.get(text, ()), _NAMES_SHOWN))


def some(names: Iterable[str], shown: int = 3) -> str:
    """The first few names, for a message: `a, b, c and 4 more`."""
    unique = list(dict.fromkeys(names))
    rest = f" and {len(unique) - shown:,} more" if len(unique) > shown else ""
    return ", ".join(unique[:shown]) + rest
