"""Many short UDP flows that add up to a demand matrix."""

import random
from collections.abc import Iterator
from dataclasses import dataclass

from splitway.model.network import Demands
from splitway.model.wiring import Host, Wiring
from splitway.splitting.bins import apportion
from splitway.traffic.flows import random_flow
from splitway.traffic.frames import UDP, udp_frame

FRAME_BYTES = 1400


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

    def __iter__(self) -> Iterator[tuple[Host, bytes]]:
        """Each frame with its sender, in a random order that is the same every time."""
        generator = random.Random(self.seed)
        pairs = [pair for pair, n in apportion(self.demands, self.count).items() for _ in range(n)]
        generator.shuffle(pairs)
        for pair in pairs:
            sender, receiver = (generator.choice(self.wiring.hosts_at[node]) for node in pair)
            flow = random_flow(sender, receiver, UDP, generator)
            yield sender, udp_frame(sender, flow, FRAME_BYTES)
