"""Many short UDP flows that add up to a demand matrix."""

import random
from collections.abc import Iterator
from dataclasses import dataclass
from ipaddress import IPv4Network

from splitway.model.network import Demands
from splitway.model.wiring import Host, Wiring
from splitway.splitting.bins import apportion
from splitway.traffic.frames import UDP, FiveTuple, udp_frame

FRAME_BYTES = 1400
_FIRST_EPHEMERAL_PORT = 1024


def random_flow(sender: Host, receiver: Host, protocol: int, generator: random.Random) -> FiveTuple:
    """A flow between random addresses behind two hosts, on random ports."""

    def address(prefix: IPv4Network) -> int:
        return int(prefix.network_address) + generator.getrandbits(32 - prefix.prefixlen)

    return FiveTuple(
        address(generator.choice(sender.prefixes)),
        address(generator.choice(receiver.prefixes)),
        protocol,
        generator.randrange(_FIRST_EPHEMERAL_PORT, 65536),
        generator.randrange(_FIRST_EPHEMERAL_PORT, 65536),
    )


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
