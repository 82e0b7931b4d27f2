"""What every way of turning counters into demands has in common."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping

from splitway.controller.core.fabric import Fabric
from splitway.controller.metering.totals import Totals
from splitway.pipeline.counters import CounterName, Readings

Gains = Mapping[str, Readings]
"""What the counters of each switch that could be read have gained in one step."""


class UnsoundStepError(Exception):
    """The counters do not tell what happened between two readings. The message says why."""


class Attribution(ABC):
    """Says, for one kind of routing, which counted bytes went from which edge to which."""

    def __init__(self, fabric: Fabric) -> None:
        self._fabric = fabric
        self._edges = fabric.site.wiring.hosts_at

    @abstractmethod
    def counters(self, node: str) -> Collection[CounterName]:
        """What must be read at a switch, which may be nothing."""

    @abstractmethod
    def meaning(self) -> object:
        """All that decides what the counters stand for. A step in which it changes is skipped."""

    @abstractmethod
    def add(self, gains: Gains, totals: Totals) -> None:
        """Add a step to the totals. Before it adds anything, it may raise an UnsoundStepError."""

    def end_step(self) -> None:  # noqa: B027
        """Forget what has been gathered beside the counters, whether it was added or not."""

    def close(self) -> None:  # noqa: B027
        """Stop listening to the agents."""

    def _far_end(self, node: str, port: int) -> tuple[str, int] | None:
        """The switch and the port to which a port leads, unless that is a host."""
        site = self._fabric.site
        link = site.link_at.get((node, port))
        if link is None:
            return None
        _, into = site.wiring.link_ports[link]
        return site.network.links[link].dst, into
