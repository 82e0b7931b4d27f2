"""Gives flows other addresses than uniform ones: those of a measured sample, or virtual ones."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from ipaddress import IPv4Address

import numpy as np
from numpy.typing import NDArray

from splitway.model.address_sample import AddressSample
from splitway.model.flows import Flow, FlowBatch
from splitway.model.forwarding import FiveTuple
from splitway.model.wiring import Wiring


def with_sampled_addresses(
    flows: Iterable[Flow | FlowBatch], sample: AddressSample, wiring: Wiring, seed: int
) -> Iterator[Flow | FlowBatch]:
    """Replace each flow's source or destination address with one of the sample's for its host.

    A host's rows are drawn in proportion to their bytes. A host that has none keeps its addresses.
    """
    generator = np.random.default_rng([seed, 1])
    by_host = np.argsort(sample.hosts, kind="stable")
    addresses = sample.addresses[by_host]
    bytes_before = np.append(0, sample.sizes[by_host].cumsum())
    first_rows = sample.hosts[by_host].searchsorted(np.arange(len(wiring.hosts) + 1))
    numbers = {host.name: number for number, host in enumerate(wiring.hosts)}

    def draw(hosts: NDArray[np.int64], fallback: NDArray[np.int64]) -> NDArray[np.int64]:
        first = first_rows[hosts]
        end = first_rows[hosts + 1]
        chosen_bytes = generator.uniform(bytes_before[first], bytes_before[end])
        rows = bytes_before.searchsorted(chosen_bytes, "right") - 1
        return np.where(first < end, addresses[np.minimum(rows, end - 1)], fallback)

    def new_tuples(batch: FlowBatch) -> NDArray[np.int64]:
        tuples = batch.tuples.copy()
        if sample.field == "src":
            tuples[:, 0] = draw(batch.senders, tuples[:, 0])
        else:
            tuples[:, 1] = draw(batch.receivers, tuples[:, 1])
        return tuples

    for item in flows:
        if isinstance(item, FlowBatch):
            yield replace(item, tuples=new_tuples(item))
        else:
            (fields,) = new_tuples(FlowBatch.of([item], numbers)).tolist()
            yield item._replace(five_tuple=FiveTuple(*fields))


def to_virtual_addresses(
    flows: Iterable[Flow | FlowBatch], servers: Mapping[IPv4Address, Sequence[str]], wiring: Wiring
) -> Iterator[Flow | FlowBatch]:
    """Send each flow for one of the `servers` to the address that stands for it."""
    by_name = {name: int(address) for address, names in servers.items() for name in names}
    by_number = np.array([by_name.get(host.name, 0) for host in wiring.hosts])
    for item in flows:
        if isinstance(item, FlowBatch):
            virtual = by_number[item.receivers]
            tuples = item.tuples.copy()
            tuples[:, 1] = np.where(virtual, virtual, tuples[:, 1])
            yield replace(item, tuples=tuples)
        else:
            dst = by_name.get(item.receiver.name, item.five_tuple.dst)
            yield item._replace(five_tuple=item.five_tuple._replace(dst=dst))
