"""One direction of a link, as Python sees it."""

from typing import NamedTuple

from splitway.simulator.engine.clock import Clock
from splitway.simulator.engine.native import links
from splitway.simulator.engine.native.loop import COMPILED


class WireTotals(NamedTuple):
    """Running totals for the hosts' frames. What is offered includes what the link then loses."""

    offered_bits: int
    carried_bits: int
    packets: int
    seconds_queued: float


class Wire:
    """A queue and a line that lead to a switch's port."""

    def __init__(
        self, clock: Clock, index: int, far_end: tuple[int, int], rate: float, delay: float
    ) -> None:
        self.state = clock.world.links[index]
        self.state.update(switch=far_end[0], port=far_end[1], delay=delay)
        self._clock = clock
        self._index = index
        self.set_rate(rate)

    @property
    def is_cut(self) -> bool:
        """Whether it loses everything."""
        return self.state.is_cut

    def occupancy(self) -> float:
        """The fraction of its queue that is full at this moment."""
        world = self._clock.world
        return links.depth(world, self.state) / world.queue_limit

    def set_rate(self, rate: float) -> None:
        """Send at this many Mbit/s from now on."""
        self.rate = rate
        self._clock.make_room()
        COMPILED[links.set_rate](self._clock.world, self._index, 8 / (rate * 1e6))

    def totals(self) -> WireTotals:
        """What it has done up to this moment."""
        part_of_a_frame = COMPILED[links.bits_being_sent](self._clock.world, self._index)
        state = self.state
        return WireTotals(
            offered_bits=8 * state.offered_octets,
            carried_bits=state.carried_bits + part_of_a_frame,
            packets=state.packets,
            seconds_queued=state.seconds_queued,
        )

    def set_faults(
        self, is_cut: bool | None = None, loss: float | None = None, mtu: int | None = None
    ) -> None:
        """Have it lose everything, a random fraction, or the frames whose payload exceeds `mtu`.

        A cut loses the frames that are on their way, too.
        """
        given = {"is_cut": is_cut, "loss": loss, "mtu": mtu}
        self.state.update(**{name: value for name, value in given.items() if value is not None})
        if is_cut:
            COMPILED[links.empty](self._clock.world, self._index)
            self._clock.report_losses()
