"""Makes users' names safe to show: they may hold codes that a terminal or a browser acts on."""

import re

_CONTROL_CODES = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_QUOTED_LINE = "\n  | "


def printable(text: str) -> str:
    """The text with its control codes written as escapes."""
    return _CONTROL_CODES.sub(lambda code: ascii(code[0])[1:-1], text)


def quoted(output: str) -> str:
    """Another tool's lines, for the end of a message. `printable_message` keeps them as lines."""
    return "".join(_QUOTED_LINE + line.replace("\t", " ") for line in output.splitlines())


def printable_message(text: str) -> str:
    """A message as one printable line, and then any that are `quoted`."""
    return _QUOTED_LINE.join(map(printable, text.split(_QUOTED_LINE)))
