"""Damages a sound file, to show that its reader gives only a result or an InputError."""

import contextlib
import re

from hypothesis import strategies as st

from splitway.errors import InputError

_ODD_TOKENS = [
    "",
    "0",
    "-1",
    "nan",
    "1e999",
    "9" * 30,
    "x",
    "é",
    "\0",
    "\n",
    " ",
    *"[]{}<>()\"',:;&*#",
]


@st.composite
def damaged(draw, text):
    """The text with a few of its words and signs dropped, repeated, swapped or replaced."""
    tokens = re.findall(r"[\w.]+|\s+|.", text)
    positions = st.integers(0, len(tokens) - 1)
    for _ in range(draw(st.integers(1, 3))):
        tokens[draw(positions)] = draw(st.sampled_from(_ODD_TOKENS) | st.sampled_from(list(tokens)))
    return "".join(tokens[: draw(st.none() | st.none() | positions)])


def survives(read, path, text):
    path.write_text(text, encoding="utf-8")
    with contextlib.suppress(InputError):
        read(path)
