"""Names come from users' files, and may hold codes that a terminal or a browser would act on."""

import re

_CONTROL_CODES = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """With those codes made visible."""
    return _CONTROL_CODES.sub(lambda code: ascii(code[0])[1:-1], text)
