"""Plug-ins by name: Splitway's own, installed ones, and those that were registered.

A scenario holds only a name. What code that stands for is up to whoever runs the scenario.
"""

import contextlib
import re
import threading
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any, NamedTuple

from splitway.algorithms.plugins.guard import guarded
from splitway.errors import InputError, suggestion
from splitway.model.choices import Method

IMPORT_TIME_LIMIT = 120.0


class Plugin(NamedTuple):
    """A function or a class, and the seconds that one call of it may take.

    One that `is_local` is neither installed nor in a file of plug-ins, so no other process has it.
    """

    name: str
    target: Callable[..., Any]
    time_limit: float
    is_local: bool = False


class Registry:
    """The plug-ins of one kind, by name. Each is imported when it is first looked up.

    `own` says where Splitway's are, as an entry point would. The `reserved` names already mean
    something in a policy. `additions` counts the calls of `add`.
    """

    def __init__(
        self, kind: str, time_limit: float, own: Mapping[str, str], reserved: Collection[str]
    ) -> None:
        self.kind = kind
        self.time_limit = time_limit
        self.additions = 0
        self._own = own
        self._reserved = reserved
        self._known: dict[str, Plugin] = {}

    def add(self, target: Callable[..., Any], name: str | None, time_limit: float | None) -> None:
        """Register a plug-in. It replaces one of that name, as when a notebook's cell is rerun."""
        name = name or getattr(target, "__name__", "")
        if not callable(target):
            raise InputError(self.kind, f"expected a function or a class, not {target!r}")
        if not re.fullmatch(r"[A-Za-z][\w-]*", name):
            raise InputError(
                self.kind, f"expected a name of letters, digits, _ and -, not {name!r}"
            )
        if time_limit is not None and not 0 < time_limit <= threading.TIMEOUT_MAX:
            raise InputError(name, f"expected a time limit in seconds, not {time_limit!r}")
        if name in self._own or name in self._reserved:
            raise InputError(
                name, f"this is one of Splitway's own names; give the {self.kind} another"
            )
        self._known[name] = Plugin(name, target, time_limit or self.time_limit, is_local=True)
        self.additions += 1

    @contextlib.contextmanager
    def adding_from_file(self) -> Iterator[None]:
        """What is registered meanwhile comes from a file that workers run too."""
        earlier = dict(self._known)
        yield
        for name, plugin in self._known.items():
            if plugin is not earlier.get(name):
                self._known[name] = plugin._replace(is_local=False)

    @contextlib.contextmanager
    def borrowing(self, plugin: Plugin) -> Iterator[None]:
        """Know another process's plug-in for a while."""
        earlier = self._known
        self._known = earlier | {plugin.name: plugin}
        try:
            yield
        finally:
            self._known = earlier

    def local(self, name: str) -> Plugin | None:
        """The plug-in of this name, if only this process has it."""
        plugin = self._known.get(name)
        return plugin if plugin and plugin.is_local else None

    def names(self) -> list[str]:
        """The name of every plug-in, without importing any."""
        return list({**self._entry_points(), **self._known})

    def in_use(self) -> list[Plugin]:
        """The plug-ins that have been registered or imported, other than Splitway's own."""
        return [plugin for name, plugin in self._known.items() if not self.is_own(name)]

    def is_own(self, name: str) -> bool:
        """Whether the name is that of one of Splitway's own plug-ins."""
        return name in self._own

    def __contains__(self, name: str) -> bool:
        return name in self._known or name in self._own or name in self._entry_points()

    def __getitem__(self, name: str) -> Plugin:
        if name not in self._known:
            if name not in self:
                raise InputError(name, self.unknown(name))
            points = self._own_points() if self.is_own(name) else self._entry_points()
            target = guarded(f"the {self.kind} {name}", IMPORT_TIME_LIMIT, points[name].load)
            self._known[name] = Plugin(name, target, self.time_limit)
        return self._known[name]

    def unknown(self, name: str, others: Collection[str] = ()) -> str:
        """The cause for a name that is neither known nor among the `others`."""
        names = [*others, *self.names()]
        hint = suggestion(name, names) or f"; --plugin FILE loads a {self.kind} of your own"
        if not names:
            return f"no {self.kind} is named {name!r}{hint}"
        return f"expected one of {', '.join(names)}, not {name!r}{hint}"

    def _own_points(self) -> dict[str, Any]:
        from importlib.metadata import EntryPoint  # slow, and --help needs none

        return {name: EntryPoint(name, place, "") for name, place in self._own.items()}

    def _entry_points(self) -> dict[str, Any]:
        from importlib.metadata import entry_points

        own = self._own_points()
        installed = entry_points(group=f"splitway.{self.kind}s")
        taken = {*own, *self._reserved}
        return own | {point.name: point for point in installed if point.name not in taken}


_ROUTING_WORDS = (*Method, "spread", "plan", "adaptive", "congestion", "reactive", "placement")
_SPLITTER_WORDS = ("auto", "single", "direct", "bins", "round_robin", "flowlet", "fast_switching")
_BALANCER_WORDS = ("masks", "thr", "balanced")
_POLICY_WORDS = ("scenario", *_ROUTING_WORDS, *_SPLITTER_WORDS, *_BALANCER_WORDS)

PLANNERS = Registry(
    "planner",
    time_limit=60,
    own={"spread": "splitway.algorithms.planning.spreading:spread"},
    reserved=_POLICY_WORDS,
)
BALANCERS = Registry(
    "balancer",
    time_limit=2,
    own={
        "thr": "splitway.algorithms.bins.thr:Thr",
        "balanced": "splitway.algorithms.bins.balanced:Balanced",
    },
    reserved=_POLICY_WORDS,
)
CONTROLLERS = Registry("controller", time_limit=30, own={}, reserved=_POLICY_WORDS)
REGISTRIES = (PLANNERS, BALANCERS, CONTROLLERS)
