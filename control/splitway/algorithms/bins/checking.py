"""Runs a balancer of any origin for one group, and lets only possible moves through."""

from collections.abc import Sequence
from numbers import Integral

from splitway.algorithms.bins.balancer import Balancer, BinMove, Round
from splitway.algorithms.plugins.guard import PluginError
from splitway.algorithms.plugins.registry import Plugin


class CheckedBalancer:
    """Calls a balancer, which is a class or a function, and checks what it answers.

    A move can only choose among the group's own paths, so it makes no loop and no entry.
    """

    def __init__(self, plugin: Plugin, shares: Sequence[float], settings: object) -> None:
        self._plugin = plugin
        self._shares = tuple(shares)
        self._settings = settings
        self._instance: Balancer | None = None

    def moves(self, measured: Round) -> list[BinMove]:
        """All of the round's moves, or none if one is wrong. The plug-in's own errors pass."""
        bins = len(measured.path_of_bin)
        target = self._plugin.target
        if isinstance(target, type) and self._instance is None:
            self._instance = target(self._shares, self._settings)
        answer = self._instance.moves(measured) if self._instance is not None else target(measured)
        if answer is None:
            return []
        return [self._checked(move, bins) for move in answer]

    def _checked(self, move: object, bins: int) -> BinMove:
        match move:
            case [Integral() as first, Integral() as second]:
                number = int(first)
                path = int(second)
                paths = len(self._shares)
                if not 0 <= number < bins:
                    cause = f"there is no bin {number}; the group has 0 to {bins - 1}"
                elif not 0 <= path < paths:
                    cause = f"there is no path {path}; the group has 0 to {paths - 1}"
                elif not self._shares[path]:
                    cause = f"path {path} should carry nothing"
                else:
                    return BinMove(number, path)
            case _:
                cause = f"expected a move as two whole numbers, (bin, path), not {move!r:.60}"
        raise PluginError(f"the balancer {self._plugin.name}: {cause}")
