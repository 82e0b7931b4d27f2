"""The life of a label: free, current, retired, resting, and free again.

A retired label is still installed, because pinned flows may use it. Once it has been idle on every
switch it is removed, and rests until any pin that outlived it has expired.
"""

import copy
import itertools
import math
from collections.abc import Hashable, Iterable

from splitway.algorithms.labels.paths import Lsp
from splitway.errors import SplitwayError

# The time of a change that the switches have not confirmed. No waiting period starts before that.
_UNCONFIRMED = math.inf
_CLOCK_ROUNDING = 1e-9


class PoolEmptyError(SplitwayError):
    """No label is free."""


class LabelAllocator:
    """`current` gives the label for each purpose, and `installed` the paths of every label.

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
        self.current: dict[Hashable, int] = {}
        self._pool = pool[: len(pool) - len(backup_pool)]
        self._idle = idle
        self._most_installed = most_installed
        self._retired_last_used: dict[int, float] = {}
        self._resting_since: dict[int, float] = {}
        self._last_given = {each: each.start - 1 for each in (self._pool, backup_pool)}

    def copy(self) -> "LabelAllocator":
        """A allocator whose changes do not affect this one."""
        twin = copy.copy(self)
        vars(twin).update({k: dict(v) for k, v in vars(self).items() if isinstance(v, dict)})
        return twin

    @property
    def retired(self) -> list[int]:
        """The labels that are installed but not current, the longest unused first."""
        return sorted(self._retired_last_used, key=self._retired_last_used.__getitem__)

    @property
    def resting(self) -> list[int]:
        """The labels that are no longer installed, and not yet free."""
        return list(self._resting_since)

    def lsp_for(self, purpose: Hashable) -> Lsp | None:
        """The paths that new flows of a purpose take."""
        return self.installed[self.current[purpose]] if purpose in self.current else None

    def assign(self, purpose: Hashable, paths: Lsp, is_backup: bool = False) -> None:
        """Make `paths` current. Raises PoolEmptyError, changing nothing, if no label is free.

        This changes the links of no installed label, so no order of writes can form a loop. Paths
        over the same links as the current label or a retired one take that label, with their own
        shares.
        """
        candidates = [*filter(None, [self.current.get(purpose)]), *self._retired_last_used]
        own = (each for each in candidates if (each in self.backup_pool) == is_backup)
        label = next((each for each in own if self._fits(each, paths)), None)
        if label is None:
            label = self._free_label(self.backup_pool if is_backup else self._pool)
        self.installed[label] = paths
        self.make_current(purpose, label)

    def adopt(self, label: int, paths: Lsp | None) -> None:
        """Enter a label that was found on the switches: as retired, or without paths as resting."""
        if paths:
            self.installed[label] = paths
        (self._retired_last_used if paths else self._resting_since)[label] = _UNCONFIRMED
        pool = self.backup_pool if label in self.backup_pool else self._pool
        self._last_given[pool] = max(self._last_given[pool], label)

    def make_current(self, purpose: Hashable, label: int) -> None:
        """Have new flows of a purpose take an installed label."""
        self.release(purpose)
        self._retired_last_used.pop(label, None)
        self.current[purpose] = label

    def release(self, purpose: Hashable) -> None:
        """Retire a purpose's label, if it has one."""
        if purpose in self.current:
            self._retired_last_used[self.current.pop(purpose)] = _UNCONFIRMED

    def confirm(self, now: float) -> None:
        """Note that the switches hold what the allocator says."""
        for times in (self._retired_last_used, self._resting_since):
            times.update({label: now for label, time in times.items() if time == _UNCONFIRMED})

    def collect(self, active: Iterable[int], now: float) -> None:
        """Move labels on, given those that any switch has used since the last call."""
        for label in self._retired_last_used.keys() & set(active):
            self._retired_last_used[label] = max(now, self._retired_last_used[label])
        for label in self._expired(self._resting_since, now):
            del self._resting_since[label]
        for label in self._expired(self._retired_last_used, now):
            self.evict(label)

    def evict(self, label: int) -> None:
        """Remove a retired label, even if flows are pinned to it."""
        del self._retired_last_used[label], self.installed[label]
        self._resting_since[label] = _UNCONFIRMED

    def end_rest(self) -> None:
        """Free every resting label. No switch may hold one, as an entry or in a pin."""
        self._resting_since.clear()

    def _fits(self, label: int, paths: Lsp) -> bool:
        known = self.installed[label]
        return (known.egress, known.links) == (paths.egress, paths.links)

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
