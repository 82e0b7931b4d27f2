"""Digests: the samples that packets leave, and how BMv2 gathers them into lists.

It does so in two stages. The data plane fills a batch of distinct samples, until that is full or
old enough. The P4Runtime server adds each batch to a list, less what an unacknowledged list has,
and looks at its lists on periodic sweeps. Times are in microseconds.
"""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from softswitch.native.memory import WORD_BYTES
from softswitch.state import Plane
from softswitch.tables import words_for

SAMPLE_HEADER_WORDS = 2
"""A sample is its digest's number, its time, and then its fields joined, the first highest."""

_UNCONFIGURED_BATCH = 16
_UNCONFIGURED_WAIT = 1_000_000
_LARGEST_BATCH = 1024
_SHORTEST_SWEEP = 100_000


class DigestSpec(NamedTuple):
    """What the program says of a digest. Each of its `fields` is a header's name and its own."""

    name: str
    fields: tuple[tuple[str, str], ...]
    widths: tuple[int, ...]

    @property
    def words(self) -> int:
        """The size of the fields in a sample."""
        return words_for(sum(self.widths))

    def values(self, sample: bytes) -> list[int]:
        """The fields of a sample."""
        rest = int.from_bytes(sample, "little")
        values = []
        for width in reversed(self.widths):
            rest, value = divmod(rest, 1 << width)
            values.append(value)
        return values[::-1]


class DigestConfig(NamedTuple):
    """How a controller wants a digest. For each of them, 0 is none."""

    max_timeout_ns: int
    max_list_size: int
    ack_timeout_ns: int


class SentList(NamedTuple):
    """A list for the controller."""

    list_id: int
    time: int
    samples: list[bytes]


def take_samples(plane: Plane, specs: Mapping[int, DigestSpec]) -> Iterator[tuple[int, int, bytes]]:
    """Empty a plane's `samples`, and give the digest's number, the time and the fields of each."""
    data = bytes(plane.samples.view[: plane.sample_words * WORD_BYTES])
    plane.sample_words = 0
    words = memoryview(data).cast("q")
    sizes = {number: spec.words for number, spec in specs.items()}
    place = 0
    while place < len(words):
        number = words[place]
        start = place + SAMPLE_HEADER_WORDS
        end = start + sizes[number]
        yield number, words[place + 1], data[start * WORD_BYTES : end * WORD_BYTES]
        place = end


class Digest:
    """Makes lists of one digest's samples, and leaves them in `sent`. Time must not go back."""

    def __init__(self) -> None:
        self.sent: list[SentList] = []
        self._config: DigestConfig | None = None
        self._configured_at = 0
        self._batch: dict[bytes, None] = {}
        self._batch_size = _UNCONFIGURED_BATCH
        self._batch_wait: float = _UNCONFIGURED_WAIT
        self._batch_started = 0
        self._list: list[bytes] = []
        self._list_id = 1
        self._list_due = math.inf
        self._filter: set[bytes] = set()
        self._unacknowledged: dict[int, SentList] = {}

    def configure(self, config: DigestConfig | None, now: int) -> None:
        """Start or change the lists, or with None stop them. The batches then stay as they were."""
        self.advance(now)
        self._config = config
        self._configured_at = now
        if config is None:
            self._list = []
            self._list_due = math.inf
            self._filter.clear()
            self._unacknowledged.clear()
            return
        self._batch_size = config.max_list_size % 2**32 or _LARGEST_BATCH
        self._batch_wait = max(config.max_timeout_ns, 0) // 1_000_000 * 1000 or math.inf
        if self._list:
            self._list_due = self._second_sweep(config.max_timeout_ns, now)
        if len(self._batch) >= self._batch_size or self._batch_due <= now:
            self._end_batch(now)

    def add(self, sample: bytes, now: int) -> None:
        """Take the sample that a packet has made."""
        if sample in self._batch and now < self._batch_due:
            return
        self.advance(now)
        if not self._batch:
            self._batch_started = now
        self._batch[sample] = None
        if len(self._batch) >= self._batch_size:
            self._end_batch(now)

    def acknowledge(self, list_id: int, now: int) -> None:
        """Let the samples of a list through again."""
        self.advance(now)
        if list_id in self._unacknowledged:
            self._forget(list_id)

    def advance(self, now: int) -> None:
        """Do what has become due, in its order."""
        while min(self._batch_due, self._list_due) <= now:
            if self._batch_due <= self._list_due:
                self._end_batch(int(self._batch_due))
            else:
                self._send(int(self._list_due))

    @property
    def _batch_due(self) -> float:
        return self._batch_started + self._batch_wait if self._batch else math.inf

    def _end_batch(self, now: int) -> None:
        batch = self._batch
        self._batch = {}
        config = self._config
        if config is None:
            return
        is_filtered = config.ack_timeout_ns != 0
        self._expire(config.ack_timeout_ns, now)
        fresh = [sample for sample in batch if not (is_filtered and sample in self._filter)]
        if not fresh:
            return
        if is_filtered:
            self._filter.update(fresh)
        if not self._list:
            self._list_due = self._second_sweep(config.max_timeout_ns, now)
        self._list += fresh
        # BMv2 counts only filtered samples, so without a filter even a full list awaits its sweep.
        is_full = is_filtered and 0 < config.max_list_size <= len(self._list)
        if is_full or not config.max_timeout_ns:
            self._send(now)

    def _send(self, now: int) -> None:
        sent = SentList(self._list_id, now, self._list)
        self.sent.append(sent)
        if not self._filter.isdisjoint(sent.samples):
            self._unacknowledged[sent.list_id] = sent
        self._list = []
        self._list_id += 1
        self._list_due = math.inf

    def _expire(self, timeout_ns: int, now: int) -> None:
        """Stop waiting for the acknowledgements that are overdue."""
        while self._unacknowledged:
            oldest = next(iter(self._unacknowledged.values()))
            if self._second_sweep(timeout_ns, oldest.time) > now:
                return
            self._forget(oldest.list_id)

    def _forget(self, list_id: int) -> None:
        self._filter.difference_update(self._unacknowledged.pop(list_id).samples)

    def _second_sweep(self, timeout_ns: int, since: int) -> float:
        """When a timeout ends. One sweep marks what waits, and the next acts on it."""
        if not timeout_ns:
            return math.inf
        period = max(timeout_ns // 1000, _SHORTEST_SWEEP)
        sweeps = max(since - self._configured_at, 0) // period
        return self._configured_at + (sweeps + 2) * period
