"""Many short UDP flows that add up to a demand matrix."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from splitway.algorithms.bins.bins import apportion
from splitway.model.flows import FlowBatch
from splitway.model.forwarding import FiveTuple
from splitway.model.network import Demands
from splitway.model.wiring import Host, Wiring
from splitway.traffic.flows import FlowDrawer
from splitway.traffic.frames import UDP, UDP_HEADERS_BYTES, udp_frame

FRAME_BYTES = 1400
PAYLOAD_BYTES = FRAME_BYTES - UDP_HEADERS_BYTES


@dataclass(frozen=True)
class Datagrams:
    """`count` flows of one datagram each, shared among the demands in proportion to their rates."""

    wiring: Wiring
    demands: Demands
    count: int
    seed: int

    @property
    def duration(self) -> float:
        """The time over which the flows must be sent to match the demands' rates."""
        return self.count * FRAME_BYTES * 8 / (sum(self.demands.values()) * 1e6)

    def flows(self, start: float = 0.0, seconds: float = 1.0) -> FlowBatch:
        """The flows, at random times of a period, in an order that is the same every time."""
        generator = np.random.default_rng(self.seed)
        counts = apportion(self.demands, self.count)
        pairs = generator.permutation(np.repeat(np.arange(len(counts)), list(counts.values())))
        starts = start + seconds * np.sort(generator.random(self.count))
        sizes = np.full(self.count, PAYLOAD_BYTES)
        return FlowDrawer(self.wiring, list(counts), UDP).draw(starts, pairs, sizes, generator)

    def __iter__(self) -> Iterator[tuple[Host, bytes]]:
        """The frame of each flow, with its sender."""
        flows = self.flows()
        for number, fields in zip(flows.senders.tolist(), flows.tuples.tolist(), strict=True):
            sender = self.wiring.hosts[number]
            yield sender, udp_frame(sender, FiveTuple(*fields), FRAME_BYTES)
