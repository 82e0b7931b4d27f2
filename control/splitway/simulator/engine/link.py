"""One direction of a link, as Python sees it."""

from typing import NamedTuple

from splitway.simulator.engine.clock import Clock
from splitway.simulator.engine.native import links
from splitway.simulator.engine.native.loop import COMPILED


class LinkTotals(NamedTuple):
    """Running totals for the hosts' frames. What is offered includes what the link then loses."""

    offered_bits: int
    carried_bits: int
    packets: int
    seconds_queued: float


class SimulatedLink:
    """A drop-tail queue with a rate and a delay, which leads to one `port` of a `switch`."""

    def __init__(
        self, clock: Clock, index: int, switch: int, port: int, rate: float, delay: float
    ) -> None:
        self._clock = clock
        self._index = index
        self._state = clock.world.links[index]
        self._state.update(switch=switch, port=port, delay=delay)
        self.set_rate(rate)

    @property
    def is_cut(self) -> bool:
        """Whether it loses everything."""
        return self._state.is_cut

    def occupancy(self) -> float:
        """The fraction of its queue that is full at this moment."""
        world = self._clock.world
        return links.update_depth(world, self._state) / world.queue_limit

    def set_rate(self, rate: float) -> None:
        """Send at this many Mbit/s from now on."""
        self.rate = rate
        self._clock.make_room()
        COMPILED[links.set_rate](self._clock.world, self._index, 8 / (rate * 1e6))

    def totals(self) -> LinkTotals:
        """What it has been offered and has carried, up to this moment."""
        # This call comes first, since it also brings the totals up to date.
        part_of_a_frame = COMPILED[links.bits_being_sent](self._clock.world, self._index)
        return LinkTotals(
            offered_bits=8 * self._state.offered_octets,
            carried_bits=self._state.carried_bits + part_of_a_frame,
            packets=self._state.packets,
            seconds_queued=self._state.seconds_queued,
        )

    def set_faults(
        self, is_cut: bool | None = None, loss: float | None = None, mtu: int | None = None
    ) -> None:
        """Have it lose everything, a random fraction, or the frames whose payload exceeds `mtu`.

        None leaves a fault as it is. A cut loses the frames that are on their way, too.
        """
        if loss is not None:
            self._state.loss = loss
        if mtu is not None:
            self._state.mtu = mtu
        if is_cut is not None:
            self._state.is_cut = is_cut
        if is_cut:
            COMPILED[links.flush](self._clock.world, self._index)
            self._clock.report_losses()
