"""Finds the entries that no packet has hit for their `idle_timeout_ns`, and reports them."""

from collections.abc import Callable, Iterable, Iterator

from finsy.proto import p4r

from softswitch.tables import Extra, Table

_NS_PER_MS = 1_000_000
# BMv2's times, in microseconds.
_SWEEP_INTERVAL = 1_000_000
_GATHERING = 100_000


class Ages:
    """The idle timeouts of one table. They count in whole milliseconds, as BMv2's do."""

    def __init__(self, table: Table, clock: Callable[[], int]) -> None:
        self._table = table
        self._clock = clock

    def restart(self, row: int, timeout_ns: int) -> None:
        """Give an entry its timeout, which runs from now."""
        self._table.set_extra(row, Extra.TIMEOUT_NS, timeout_ns)
        self._table.set_extra(row, Extra.LAST_HIT_US, self._clock())

    def describe(self, row: int, entry: p4r.TableEntry, with_age: bool) -> None:
        """Add the timeout to an entry that is read. BMv2 knows of no age beyond that."""
        entry.idle_timeout_ns = self._table.extra(row, Extra.TIMEOUT_NS)
        if with_age:
            age_us = max(self._clock() - self._table.extra(row, Extra.LAST_HIT_US), 0)
            age_ns = age_us // 1000 * _NS_PER_MS
            entry.time_since_last_hit.elapsed_ns = min(age_ns, entry.idle_timeout_ns)

    def sweep(self, now: int) -> Iterator[int]:
        """The rows to report. One that stays idle is left out of every other sweep."""
        table = self._table
        columns = map(table.extras, (Extra.TIMEOUT_NS, Extra.LAST_HIT_US, Extra.WAS_REPORTED))
        for row, timeout_ns, last_hit, was_reported in zip(table.rows(), *columns, strict=True):
            if was_reported:
                table.set_extra(row, Extra.WAS_REPORTED, False)
            elif 0 < timeout_ns // _NS_PER_MS <= (now - last_hit) // 1000:
                table.set_extra(row, Extra.WAS_REPORTED, True)
                yield row


class Sweeper:
    """Sweeps all tables once a second from `start` on, and reports what it found a little later."""

    def __init__(self, idle_entries: Callable[[int], Iterable[p4r.TableEntry]], start: int) -> None:
        self._idle_entries = idle_entries
        self._next_sweep = start + _SWEEP_INTERVAL
        self._found: list[p4r.TableEntry] = []
        self._due = 0

    def take_notifications(self, now: int) -> Iterator[p4r.StreamMessageResponse]:
        """The notification that is due, if any."""
        if self._found and now >= self._due:
            notification = p4r.IdleTimeoutNotification(
                table_entry=self._found, timestamp=1000 * now
            )
            self._found = []
            yield p4r.StreamMessageResponse(idle_timeout_notification=notification)
        if now >= self._next_sweep:
            latest = now - (now - self._next_sweep) % _SWEEP_INTERVAL
            self._found += self._idle_entries(now)
            self._due = latest + _GATHERING
            self._next_sweep = latest + _SWEEP_INTERVAL
