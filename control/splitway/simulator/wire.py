"""One direction of a link, as Python sees it."""

from splitway.simulator.clock import Clock
from splitway.simulator.native import wires
from splitway.simulator.native.loop import COMPILED


class Wire:
    """It leads to a switch's port. `state` has its running totals, which leave out the probes."""

    def __init__(
        self, clock: Clock, index: int, far_end: tuple[int, int], rate: float, delay: float
    ) -> None:
        self.state = clock.world.wires[index]
        self.state.update(switch=far_end[0], port=far_end[1], delay=delay)
        self._clock, self._index = clock, index
        self.set_rate(rate)

    @property
    def is_cut(self) -> bool:
        """Whether it loses everything."""
        return self.state.is_cut

    def occupancy(self) -> float:
        """The fraction of its queue that is full at this moment."""
        world = self._clock.world
        return wires.depth(world, self.state) / world.queue_limit

    def set_rate(self, rate: float) -> None:
        """Send the frames that come from now on at this many Mbit/s."""
        self.rate, self.state.seconds_per_byte = rate, 8 / (rate * 1e6)

    def set_faults(
        self, is_cut: bool | None = None, loss: float | None = None, mtu: int | None = None
    ) -> None:
        """Have it lose everything, a random fraction, or the frames whose payload exceeds `mtu`.

        A cut loses the frames that are on their way, too.
        """
        given = {"is_cut": is_cut, "loss": loss, "mtu": mtu}
        self.state.update(**{name: value for name, value in given.items() if value is not None})
        if is_cut:
            COMPILED[wires.empty](self._clock.world, self._index)
            self._clock.report_losses()
