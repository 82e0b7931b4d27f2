"""Planners and balancers by name: Splitway's own, installed ones, and those that were registered.

A scenario holds only a name. What code that stands for is up to whoever runs the scenario.
"""

import re
from collections.abc import Callable, Collection, Mapping
from typing import Any, NamedTuple

from splitway.errors import InputError, suggestion
from splitway.model.guard import guarded

_LONGEST_IMPORT = 120.0


class Plugin(NamedTuple):
    """A function or a class, and the seconds that one call of it may take."""

    name: str
    target: Callable[..., Any]
    time_limit: float


class Registry:
    """`own` says where Splitway's are, as an entry point would. `reserved` names mean others."""

    def __init__(
        self, kind: str, time_limit: float, own: Mapping[str, str], reserved: Collection[str]
    ) -> None:
        self.kind, self.time_limit = kind, time_limit
        self._own, self._reserved = own, reserved
        self._known: dict[str, Plugin] = {}

    def add(self, target: Callable[..., Any], name: str | None, time_limit: float | None) -> None:
        """A name that is given again means the newer one, as when a notebook's cell is rerun."""
        name = name or getattr(target, "__name__", "")
        if not callable(target):
            raise InputError(self.kind, f"expected a function or a class, not {target!r}")
        if not re.fullmatch(r"[A-Za-z][\w-]*", name):
            raise InputError(
                self.kind, f"expected a name of letters, digits, _ and -, not {name!r}"
            )
        if name in self._own or name in self._reserved:
            raise InputError(
                name, f"this is one of Splitway's own names; give the {self.kind} another"
            )
        self._known[name] = Plugin(name, target, time_limit or self.time_limit)

    def names(self) -> list[str]:
        """Nothing is imported for this."""
        return list({**self._entry_points(), **self._known})

    def __contains__(self, name: str) -> bool:
        return name in self._known or name in self._own or name in self._entry_points()

    def __getitem__(self, name: str) -> Plugin:
        if name not in self._known:
            if name not in self:
                raise InputError(name, self.unknown(name))
            point = self._entry_points()[name]
            target = guarded(f"the {self.kind} {name}", _LONGEST_IMPORT, point.load)
            self._known[name] = Plugin(name, target, self.time_limit)
        return self._known[name]

    def unknown(self, name: str, others: Collection[str] = ()) -> str:
        """The cause for a name that is neither known nor among the `others`."""
        names = [*others, *self.names()]
        hint = suggestion(name, names) or f"; --plugin FILE loads a {self.kind} of your own"
        return f"expected one of {', '.join(names)}, not {name!r}{hint}"

    def _entry_points(self) -> dict[str, Any]:
        from importlib.metadata import EntryPoint, entry_points  # slow, and --help needs none

        group = f"splitway.{self.kind}s"
        installed = {each.name: each for each in entry_points(group=group)}
        own = {name: EntryPoint(name, place, group) for name, place in self._own.items()}
        return own | {k: v for k, v in installed.items() if k not in (*own, *self._reserved)}


_POLICY_WORDS = (
    *("ecmp", "optimal", "weights", "fixed", "sote", "scenario", "plan", "adaptive", "congestion"),
    *("reactive", "placement", "auto", "single", "direct", "bins", "round_robin", "flowlet"),
    *("fast_switching", "masks", "spread", "thr", "balanced"),
)
PLANNERS = Registry("planner", 60, {"spread": "splitway.planning.spreading:spread"}, _POLICY_WORDS)
BALANCERS = Registry("balancer", 2, {}, _POLICY_WORDS)
