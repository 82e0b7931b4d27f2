"""One direction of a link, as Python sees it."""

from collections.abc import Callable
from typing import NamedTuple

from splitway.simulator.engine.clock import Clock
from splitway.simulator.engine.native import links
from splitway.simulator.engine.native.headers import ETHERNET_BYTES
from splitway.simulator.engine.native.state import LossReason


class LinkTotals(NamedTuple):
    """Running totals for the hosts' frames. What is offered includes what the link then loses."""

    offered_bits: int
    carried_bits: int
    packets: int
    seconds_queued: float


class SimulatedLink:
    """A drop-tail queue with a rate and a delay. Its `index` is among the world's links.

    `on_status` is called when it has been cut or mended.
    """

    def __init__(self, clock: Clock, index: int, rate: float, delay: float) -> None:
        self.index = index
        self.on_status: Callable[[], None] = lambda: None
        self._clock = clock
        self._state = clock.world.links[index]
        self._state.delay = delay
        self.set_rate(rate)

    @property
    def is_cut(self) -> bool:
        """Whether it loses everything."""
        return self._state.is_cut

    def occupancy(self) -> float:
        """The fraction of its queue at a switch that is full at this moment."""
        world = self._clock.world
        return links.depth(world, self._state) / world.queue_limit

    def divide_queue(self, priorities: int) -> None:
        """Give its port so many queues, each with the usual limit. None may have a packet yet."""
        queues = self._clock.world.priority_queues
        self._state.update(priority_queues=priorities, first_queue=len(queues))
        queues.resize(len(queues) + priorities)

    def set_rate(self, rate: float) -> None:
        """Send at this many Mbit/s from now on."""
        self.rate = rate
        self._clock.make_room()
        self._clock.compiled[links.set_rate](self._clock.world, self.index, 8 / (rate * 1e6))

    def totals(self) -> LinkTotals:
        """What it has been offered and has carried, up to this moment."""
        unsent_bits = self._clock.compiled[links.unsent_bits](self._clock.world, self.index)
        return LinkTotals(
            offered_bits=8 * self._state.offered_octets,
            carried_bits=self._state.carried_bits - unsent_bits,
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
            # A frame that has outgrown its slot is cut to fit, and must not pass for a whole one.
            self._state.mtu = min(mtu, self._clock.world.longest_frame - ETHERNET_BYTES - 1)
        if is_cut is not None:
            self._state.is_cut = is_cut
            self.on_status()
        if is_cut:
            self._clock.compiled[links.flush](self._clock.world, self.index)
            self._clock.report_losses()

    def lose_queue(self) -> None:
        """Lose the packets that wait for egress, because their switch has lost its program."""
        self._clock.compiled[links.empty_queue](
            self._clock.world, self.index, LossReason.SWITCH_DOWN
        )


class HostLinks(NamedTuple):
    """The two directions of a host's link: `up` to its switch, and `down` from there."""

    up: SimulatedLink
    down: SimulatedLink
