"""Gathers the rates that a reader finds into a series of matrices, which may be only one."""

import itertools
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from splitway.errors import InputError
from splitway.formats.draft import REPEATED_DEMANDS, SELF_DEMANDS, TINY_DEMANDS, Draft
from splitway.formats.files.text import too_many
from splitway.model.matrices import DemandSeries
from splitway.notes import Notes
from splitway.units.quantities import SMALLEST

MAX_PAIRS = 4_000_000
MAX_RATES = 25_000_000
MAX_MATRICES = 100_000
_DEMANDS_A_BATCH = 1 << 16

Numbers = NDArray[np.intp]


class Collector:
    """Collects rates in arrays, and keeps the pairs in the order in which they first appear.

    Nodes and listed hosts go by their `numbers`, and matrices by numbers from 0. A pair's key is
    its position in a flattened matrix of them all.
    """

    def __init__(self, source: str, draft: Draft, notes: Notes) -> None:
        self.source = source
        self.draft = draft
        self.notes = notes
        ends = [*draft.nodes, *draft.listed_hosts]
        self.numbers = {name: number for number, name in enumerate(ends)}
        self._pair_numbers = np.zeros(len(ends) ** 2, np.int32)  # from 1; 0 is unseen
        self._pair_keys: list[Numbers] = []
        self._parts: list[tuple[NDArray[np.int32], NDArray[np.int32], NDArray[np.float64]]] = []
        self._pair_count = 0
        self._rate_count = 0

    def number_of(self, name: str) -> int:
        """The number of the node or the host that a name means. Raises ValueError."""
        return self.numbers[self.draft.end_named(name)]

    def add(
        self,
        matrices: Numbers | int,
        sources: Numbers,
        destinations: Numbers,
        rates: NDArray[np.float64],
    ) -> None:
        """Add rates. The arguments are broadcast against each other."""
        arrays = np.broadcast_arrays(matrices, sources, destinations, rates)
        matrices, sources, destinations, rates = (array.ravel() for array in arrays)
        self._rate_count += len(rates)
        self.require_room(self._rate_count)
        is_large = rates >= SMALLEST
        is_apart = sources != destinations
        self.notes.count(SELF_DEMANDS, int((is_large & ~is_apart).sum()))
        self.notes.count(TINY_DEMANDS, int((~is_large & (rates > 0)).sum()))
        kept = is_large & is_apart
        keys = (sources * len(self.numbers) + destinations)[kept]
        self._number_new_pairs(keys)
        part = matrices[kept].astype(np.int32), self._pair_numbers[keys] - 1, rates[kept]
        self._parts.append(part)

    def _number_new_pairs(self, keys: Numbers) -> None:
        unseen, firsts = np.unique(keys[self._pair_numbers[keys] == 0], return_index=True)
        new = unseen[np.argsort(firsts)]
        self._pair_keys.append(new)
        self._pair_numbers[new] = self._pair_count + 1 + np.arange(len(new))
        self._pair_count += len(new)
        if self._pair_count > MAX_PAIRS:
            raise too_many(self.source, MAX_PAIRS, "pairs")

    def add_named(self, matrix: int, demands: Iterable[tuple[str, str, float]]) -> None:
        """Add demands that name their nodes."""
        numbered = ((self.numbers[src], self.numbers[dst], rate) for src, dst, rate in demands)
        while chunk := list(itertools.islice(numbered, _DEMANDS_A_BATCH)):
            sources, destinations, rates = map(np.array, zip(*chunk, strict=True))
            self.add(matrix, sources, destinations, rates)

    def require_room(self, rates: int, matrices: int = 1) -> None:
        """Raise if a series is past the limits."""
        if rates > MAX_RATES or matrices > MAX_MATRICES:
            limits = f"{MAX_RATES:,} rates or {MAX_MATRICES:,} matrices"
            raise InputError(self.source, f"it has more than {limits}, the limit")

    def series(self, count: int, times: Sequence[float] | None = None) -> DemandSeries:
        """The `count` matrices. Those that have the same one of their `times` become one."""
        if not self._pair_count:
            raise InputError(self.source, "it holds no demand between two different nodes")
        matrices, pairs, rates = map(np.concatenate, zip(*self._parts, strict=True))
        if times is not None:
            distinct, places = np.unique(times, return_inverse=True)
            matrices = places[matrices]
            count = len(distinct)
            times = distinct.tolist()
        self.require_room(count * self._pair_count, count)
        cells = matrices.astype(np.intp) * self._pair_count + pairs
        table = np.asarray(np.bincount(cells, rates, count * self._pair_count), float)
        self.notes.count(REPEATED_DEMANDS, len(rates) - int(np.count_nonzero(table)))
        names = np.array(list(self.numbers), object)
        sources, destinations = np.divmod(np.concatenate(self._pair_keys), len(names))
        named = list(zip(names[sources].tolist(), names[destinations].tolist(), strict=True))
        return DemandSeries(
            named, table.reshape(count, -1), None if times is None else tuple(times)
        )
