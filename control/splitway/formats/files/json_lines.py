"""The lines of the values in a JSON file, which Python's parser does not keep."""

import json
import re

_TOKEN = re.compile(r'"(?:[^"\\]++|\\.)*+"|[\[\]{},\n]|[^\s\[\]{},:"]++')


def json_lines(text: str, depth: int) -> dict[tuple[str | int, ...], int]:
    """The line of each value of valid JSON, by the keys and indices to it, up to `depth` of them.

    These are a `Document`'s lines.
    """
    lines: dict[tuple[str | int, ...], int] = {}
    path: list[str | int] = []
    line = 1
    is_at_start = False  # of a list's item, or of a key with its value
    for found in _TOKEN.finditer(text):
        token = found[0]
        if token == "\n":
            line += 1
        elif token in "]}":
            path.pop()
            is_at_start = False
        elif token == ",":
            is_at_start = True
        else:
            if is_at_start and len(path) <= depth:
                path[-1] = path[-1] + 1 if isinstance(path[-1], int) else json.loads(token)
                lines[tuple(path)] = line
            is_at_start = token in "[{"
            if is_at_start:
                path.append(-1 if token == "[" else "")
    return lines
