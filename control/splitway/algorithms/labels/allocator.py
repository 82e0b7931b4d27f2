"""The life of a label: free, current, retired, resting, and free again.

A retired label is still installed, because pinned flows may use it. Once it has been idle on every
switch it is removed, and rests until any pin that outlived it has expired.
"""

import copy
import itertools
import math
from collections.abc import Iterable

from splitway.algorithms.labels.fec import BackupFec, Fec, PathFec
from splitway.algorithms.labels.paths import Lsp
from splitway.errors import SplitwayError

# The time of a change that the switches have not confirmed. No waiting period starts before that.
_UNCONFIRMED = math.inf
_CLOCK_ROUNDING = 1e-9


class PoolEmptyError(SplitwayError):
    """No label is free."""


class LabelAllocator:
    """Binds FECs to labels from a pool, and labels to LSPs.

    `current` has the label of each FEC, and `installed` the LSP of every current or retired label,
    of which there are at most `most_installed`. A label moves on after `idle` seconds without use.
    The labels at the pool's end that are in `backup_pool` are for backups alone.
    """

    def __init__(
        self,
        pool: range,
        idle: float,
        most_installed: float = math.inf,
        backup_pool: range = range(0),
    ) -> None:
        self.backup_pool = backup_pool
        self.installed: dict[int, Lsp] = {}
        self.current: dict[Fec, int] = {}
        self._pool = pool[: len(pool) - len(backup_pool)]
        self._idle = idle
        self._most_installed = most_installed
        self._retired_last_used: dict[int, float] = {}
        self._resting_since: dict[int, float] = {}
        self._last_given = {part: part.start - 1 for part in (self._pool, backup_pool)}

    def copy(self) -> "LabelAllocator":
        """An allocator whose changes do not affect this one."""
        twin = copy.copy(self)
        twin.installed = dict(self.installed)
        twin.current = dict(self.current)
        twin._retired_last_used = dict(self._retired_last_used)
        twin._resting_since = dict(self._resting_since)
        twin._last_given = dict(self._last_given)
        return twin

    @property
    def path_labels(self) -> dict[tuple[str, ...], int]:
        """The current label of each explicit path that has one, by the path's nodes."""
        return {fec.nodes: label for fec, label in self.current.items() if isinstance(fec, PathFec)}

    @property
    def retired(self) -> list[int]:
        """The labels that are installed but not current, the longest unused first."""
        return sorted(self._retired_last_used, key=self._retired_last_used.__getitem__)

    @property
    def resting(self) -> list[int]:
        """The labels that are no longer installed, and not yet free."""
        return list(self._resting_since)

    def lsp_for(self, fec: Fec) -> Lsp | None:
        """The LSP that new flows of a FEC take, if it has a label."""
        return self.installed[self.current[fec]] if fec in self.current else None

    def assign(self, fec: Fec, lsp: Lsp) -> None:
        """Give a FEC a label for `lsp`. Raises PoolEmptyError, changing nothing, if none is free.

        This changes the links of no installed label, so no order of writes can form a loop. An LSP
        over the same links as the FEC's current label or a retired one takes that label, with its
        own shares.
        """
        label = self._reusable_label(fec, lsp)
        if label is None:
            label = self._free_label(self.backup_pool if isinstance(fec, BackupFec) else self._pool)
        self.installed[label] = lsp
        self.make_current(fec, label)

    def adopt(self, label: int, lsp: Lsp | None) -> None:
        """Enter a label that was found on the switches: as retired, or resting if it has no LSP."""
        if lsp:
            self.installed[label] = lsp
            self._retired_last_used[label] = _UNCONFIRMED
        else:
            self._resting_since[label] = _UNCONFIRMED
        pool = self.backup_pool if label in self.backup_pool else self._pool
        self._last_given[pool] = max(self._last_given[pool], label)

    def make_current(self, fec: Fec, label: int) -> None:
        """Have new flows of a FEC take an installed label."""
        self.release(fec)
        self._retired_last_used.pop(label, None)
        self.current[fec] = label

    def release(self, fec: Fec) -> None:
        """Retire a FEC's label, if it has one."""
        if fec in self.current:
            self._retired_last_used[self.current.pop(fec)] = _UNCONFIRMED

    def confirm(self, now: float) -> None:
        """Note that the switches hold these labels, which starts the waiting periods."""
        for times in (self._retired_last_used, self._resting_since):
            times.update({label: now for label, time in times.items() if time == _UNCONFIRMED})

    def collect(self, active: Iterable[int], now: float, most: int | None = None) -> None:
        """Evict and free idle labels, given those that any switch has used since the last call.

        With `most`, any more than so many stay installed until a later call.
        """
        for label in self._retired_last_used.keys() & set(active):
            self._retired_last_used[label] = max(now, self._retired_last_used[label])
        for label in self._expired(self._resting_since, now):
            del self._resting_since[label]
        for label in self._expired(self._retired_last_used, now)[:most]:
            self.evict(label)

    def evict(self, label: int) -> None:
        """Remove a retired label, even if flows are pinned to it."""
        del self._retired_last_used[label]
        del self.installed[label]
        self._resting_since[label] = _UNCONFIRMED

    def end_rest(self) -> None:
        """Free every resting label. No switch may hold one, as an entry or in a pin."""
        self._resting_since.clear()

    def _reusable_label(self, fec: Fec, lsp: Lsp) -> int | None:
        """The FEC's own label or a retired one of its pool, if that has the LSP's links."""
        own = [self.current[fec]] if fec in self.current else []
        for label in (*own, *self._retired_last_used):
            known = self.installed[label]
            is_in_pool = (label in self.backup_pool) == isinstance(fec, BackupFec)
            is_alike = known is lsp or (known.egress == lsp.egress and known.links == lsp.links)
            if is_in_pool and is_alike:
                return label
        return None

    def _expired(self, times: dict[int, float], now: float) -> list[int]:
        return [label for label, time in times.items() if now - time > self._idle - _CLOCK_ROUNDING]

    def _free_label(self, pool: range) -> int:
        """Go round the pool, so that a label is used again as late as possible."""
        if len(self.installed) >= self._most_installed:
            raise PoolEmptyError(f"all {len(self.installed)} labels that a switch holds are in use")
        for label in itertools.chain(range(self._last_given[pool] + 1, pool.stop), pool):
            if label not in self.installed and label not in self._resting_since:
                self._last_given[pool] = label
                return label
        raise PoolEmptyError(f"all {len(pool)} labels are in use")
