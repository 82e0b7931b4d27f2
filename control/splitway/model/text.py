"""Makes users' names safe to show: they may hold codes that a terminal or a browser acts on."""

import re

_CONTROL_CODES = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """The text with its control codes written as escapes."""
    return _CONTROL_CODES.sub(lambda code: ascii(code[0])[1:-1], text)
