"""Demands that are held in arrays: a matrix, and a series of them."""

from collections.abc import ItemsView, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress, repeat
from operator import itemgetter

import numpy as np
from numpy.typing import ArrayLike, NDArray

from splitway.errors import InputError
from splitway.model.network import Demands, Network
from splitway.units.quantities import LARGEST


class DemandMatrix(Mapping[tuple[str, str], float]):
    """Demands in an array of `rates`, with a row for each source and a column for each destination.

    Only the positive rates count as entries. Millions of pairs would take seconds to put in a
    dictionary, and as long to take out again.
    """

    def __init__(
        self, sources: Sequence[str], destinations: Sequence[str], rates: NDArray[np.float64]
    ) -> None:
        self.sources = sources
        self.destinations = destinations
        self.rates = rates
        self._rows = {node: row for row, node in enumerate(sources)}
        self._columns = {node: column for column, node in enumerate(destinations)}

    @classmethod
    def of(cls, demands: Demands) -> "DemandMatrix":
        """Any demands as a matrix, without those from a node to itself."""
        if isinstance(demands, DemandMatrix):
            return demands
        sources, rows = _numbered(list(map(itemgetter(0), demands)))
        destinations, columns = _numbered(list(map(itemgetter(1), demands)))
        rates = np.zeros((len(sources), len(destinations)))
        rates[rows, columns] = np.fromiter(demands.values(), float, len(demands))
        for node in sources.keys() & destinations.keys():
            rates[sources[node], destinations[node]] = 0
        return cls(list(sources), list(destinations), rates)

    def __getitem__(self, pair: tuple[str, str]) -> float:
        rate = self.rates.item(self._rows[pair[0]], self._columns[pair[1]])
        if not rate:
            raise KeyError(pair)
        return float(rate)

    def __iter__(self) -> Iterator[tuple[str, str]]:
        for source, row in zip(self.sources, self.rates, strict=True):
            for column in np.flatnonzero(row).tolist():
                yield source, self.destinations[column]

    def __len__(self) -> int:
        return int(np.count_nonzero(self.rates))

    def __repr__(self) -> str:
        return repr(dict(self))

    def items(self) -> ItemsView[tuple[str, str], float]:
        """Each pair with its rate."""
        return _MatrixItems(self)


class _MatrixItems(ItemsView[tuple[str, str], float]):
    """Reads a matrix a row at a time, where `ItemsView` would look up each pair."""

    _mapping: DemandMatrix

    def __iter__(self) -> Iterator[tuple[tuple[str, str], float]]:
        matrix = self._mapping
        for source, row in zip(matrix.sources, matrix.rates, strict=True):
            rates = row.tolist()
            pairs = zip(repeat(source), matrix.destinations)
            yield from compress(zip(pairs, rates, strict=True), rates)


def _numbered(names: Sequence[str]) -> tuple[dict[str, int], NDArray[np.intp]]:
    """A number for each distinct name, and the names as those numbers."""
    numbers = {name: number for number, name in enumerate(dict.fromkeys(names))}
    return numbers, np.fromiter(map(numbers.__getitem__, names), np.intp, len(names))


def demands_from_matrix(network: Network, matrix: ArrayLike) -> Demands:
    """Demands from an array with a row and a column for each node, in the network's order.

    Rows are the sources. The diagonal crosses no link, and is left out.
    """
    count = len(network.nodes)
    try:
        rates = np.array(matrix, float)
    except (TypeError, ValueError):
        raise InputError("matrix", "expected an array of numbers") from None
    if rates.shape != (count, count):
        cause = f"{network.name} needs the shape ({count}, {count}), not {rates.shape}"
        raise InputError("matrix", cause)
    np.fill_diagonal(rates, 0)
    is_in_range = (rates >= 0) & (rates <= LARGEST)
    if not is_in_range.all():
        row, column = np.argwhere(~is_in_range)[0]
        cause = f"{rates[row, column]:g} is not a rate from 0 to {LARGEST:g}"
        raise InputError("matrix", cause, place=f"row {row}, column {column}")
    return DemandMatrix(network.nodes, network.nodes, rates)


@dataclass(frozen=True, eq=False)
class DemandSeries(Sequence[Demands]):
    """Matrices in the order of time. `rates` has a row for each, and a column for each pair.

    `times` are the seconds after the first, if the source gave any.
    """

    pairs: Sequence[tuple[str, str]]
    rates: NDArray[np.float64]
    times: tuple[float, ...] | None = None

    @classmethod
    def of(cls, matrices: Sequence[Demands]) -> "DemandSeries":
        """Any matrices as a series, without the pairs that never have traffic."""
        if isinstance(matrices, DemandSeries):
            return matrices
        listed = (pair for matrix in matrices for pair, rate in matrix.items() if rate)
        pairs = [pair for pair in dict.fromkeys(listed) if pair[0] != pair[1]]
        rates = [[matrix.get(pair, 0) for pair in pairs] for matrix in matrices]
        return cls(pairs, np.array(rates, float).reshape(len(matrices), len(pairs)))

    def __len__(self) -> int:
        return len(self.rates)

    def __getitem__(self, index: int) -> Demands:  # type: ignore[override]
        return self._demands(self.rates[index])

    @cached_property
    def mean(self) -> dict[tuple[str, str], float]:
        """Each pair's mean rate. It has none at a time when it is not listed."""
        return self._demands(self.rates.mean(axis=0))

    def part(self, rows: slice | NDArray[np.bool_]) -> "DemandSeries":
        """Some of the matrices, without their times."""
        return DemandSeries(self.pairs, self.rates[rows])

    def scaled(self, factor: float | NDArray[np.float64]) -> "DemandSeries":
        """The same series with every rate multiplied by `factor`, or by one for its pair."""
        return replace(self, rates=self.rates * factor)

    def _demands(self, rates: NDArray[np.float64]) -> dict[tuple[str, str], float]:
        return {pair: rate for pair, rate in zip(self.pairs, rates.tolist(), strict=True) if rate}
