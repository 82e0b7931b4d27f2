"""What lies behind a plug-in's API: its controller, its handlers, and the world that it runs in."""

from collections import defaultdict
from collections.abc import Callable, Coroutine
from dataclasses import dataclass, field
from typing import Any, Protocol, TypeVar

from splitway.algorithms.plugins.thread import GuardedThread
from splitway.controller.programs.controller import ProgramController
from splitway.controller.programs.timers import Timers
from splitway.model.host_frames import HostFrames

Result = TypeVar("Result")


class Runtime(Protocol):
    """All that differs between the simulator and real switches."""

    is_real_time: bool

    @property
    def now(self) -> float:
        """The time in seconds, from any start."""

    @property
    def hosts(self) -> HostFrames | None:
        """The hosts' interfaces, if they are in reach."""

    def wait(self, coroutine: Coroutine[Any, Any, Result]) -> Result:
        """Run a coroutine of the controller's to its end, for the plug-in's thread."""

    def record(self, name: str, value: float) -> None:
        """Keep one of the plug-in's own figures."""


@dataclass
class Context:
    """What the objects of one running plug-in's API share.

    `handlers` are by the name of the method that took them. `last_sent` has each switch's latest
    packet-out.
    """

    controller: ProgramController
    runtime: Runtime
    thread: GuardedThread
    started_at: float
    timers: Timers = field(default_factory=Timers)
    handlers: defaultdict[str, list[Callable[..., object]]] = field(
        default_factory=lambda: defaultdict(list)
    )
    last_sent: dict[str, bytes] = field(default_factory=dict)

    def wait(self, call: Callable[..., Coroutine[Any, Any, Result]], *arguments: Any) -> Result:
        """Call into the controller, from the plug-in's thread."""
        with self.thread.shielded():
            return self.runtime.wait(call(*arguments))
