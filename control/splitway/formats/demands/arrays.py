"""Demands that a program holds in arrays."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from splitway.formats.demands.collector import Collector
from splitway.formats.draft import Draft
from splitway.model.matrices import DemandSeries
from splitway.units.quantities import LARGEST


def collect_arrays(given: NDArray[Any] | DemandSeries, draft: Draft) -> DemandSeries:
    """The series of one matrix or of several, whose rows are the sources. Raises ValueError."""
    collector = Collector("demands", draft, draft.demand_notes)
    if isinstance(given, DemandSeries):
        ends = [[collector.number_of(str(end)) for end in pair] for pair in given.pairs]
        sources, destinations = np.array(ends, np.intp).reshape(-1, 2).T
        rates = given.rates
        times = given.times
    else:
        count = len(draft.nodes)
        if given.ndim not in (2, 3) or given.shape[-2:] != (count, count):
            cause = f"an array needs a row and a column for each of the {count:,} nodes"
            raise ValueError(f"{cause}, not the shape {given.shape}")
        sources, destinations = np.divmod(np.arange(count * count), count)
        rates = np.asarray(given, float).reshape(-1, count * count)
        times = None
    wrong = np.argwhere(~((rates >= 0) & (rates <= LARGEST)))
    if len(wrong):
        matrix, pair = wrong[0]
        nodes = list(draft.nodes)
        demand = f"from {nodes[sources[pair]]} to {nodes[destinations[pair]]}"
        raise ValueError(f"{rates[matrix, pair]:g} {demand} is not a rate from 0 to {LARGEST:g}")
    collector.add(np.arange(len(rates))[:, np.newaxis], sources, destinations, rates)
    return collector.series(len(rates), times)
