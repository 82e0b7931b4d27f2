"""Gives flows the addresses of a measured sample, in place of uniform ones."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from splitway.model.address_sample import AddressSample
from splitway.model.flows import Flow, FlowBatch
from splitway.model.forwarding import FiveTuple
from splitway.model.wiring import Wiring


def with_sampled_addresses(
    flows: Iterable[Flow | FlowBatch], sample: AddressSample, wiring: Wiring, seed: int
) -> Iterator[Flow | FlowBatch]:
    """A host's rows are drawn by their bytes. A host that has none keeps its flows' addresses."""
    generator = np.random.default_rng([seed, 1])
    order = np.argsort(sample.hosts, kind="stable")
    addresses = sample.addresses[order]
    running = np.append(0, sample.sizes[order].cumsum())
    firsts = sample.hosts[order].searchsorted(np.arange(len(wiring.hosts) + 1))
    numbers = {host.name: number for number, host in enumerate(wiring.hosts)}
    column = 0 if sample.field == "src" else 1

    def drawn(hosts: NDArray[np.int64], usual: NDArray[np.int64]) -> NDArray[np.int64]:
        first = firsts[hosts]
        end = firsts[hosts + 1]
        rows = running.searchsorted(generator.uniform(running[first], running[end]), "right") - 1
        return np.where(first < end, addresses[np.minimum(rows, end - 1)], usual)

    for each in flows:
        batch = each if isinstance(each, FlowBatch) else FlowBatch.of([each], numbers)
        tuples = batch.tuples.copy()
        tuples[:, column] = drawn((batch.senders, batch.receivers)[column], tuples[:, column])
        if isinstance(each, FlowBatch):
            yield replace(each, tuples=tuples)
        else:
            yield each._replace(five_tuple=FiveTuple(*tuples[0].tolist()))
