"""Encodes snapshots as JSON, without taking much of the GIL from the event loop."""

import json
from typing import NamedTuple

from splitway.service.snapshot import Snapshot


class _Encoded(NamedTuple):
    row: object  # kept, so that no other object gets its id
    text: str


class SnapshotEncoder:
    """Gives what `json.dumps` does, but a row at a time, since each call keeps the GIL.

    A large network's snapshots share most rows, and one that the last had is not encoded again.
    """

    def __init__(self) -> None:
        self._last: dict[int, _Encoded] = {}  # by the row's id

    def encode(self, snapshot: Snapshot) -> str:
        """The snapshot's text. Its rows must not change afterwards."""
        earlier = self._last
        encoded: dict[int, _Encoded] = {}

        def row_text(row: object) -> str:
            encoded[id(row)] = earlier.get(id(row)) or _Encoded(row, json.dumps(row))
            return encoded[id(row)].text

        def part_text(part: object) -> str:
            if isinstance(part, list):
                return f"[{', '.join(map(row_text, part))}]"
            return json.dumps(part)

        members = [f"{json.dumps(key)}: {part_text(part)}" for key, part in snapshot.items()]
        self._last = encoded
        return "{" + ", ".join(members) + "}"
