"""Checks the name of a planner or a balancer, where a scenario or an option is read."""

from splitway.algorithms.plugins.registry import BALANCERS, PLANNERS
from splitway.model.choices import Method, NameChecks


def method_named(name: str) -> Method | str:
    """One of the methods, or else the name of a registered planner. Raises ValueError."""
    if name in list(Method):
        return Method(name)
    _require_planner(name)
    return name


def _require_planner(name: str) -> None:
    if name not in PLANNERS:
        raise ValueError(PLANNERS.unknown(name, list(Method)))


def _require_balancer(name: str) -> None:
    if name not in BALANCERS:
        raise ValueError(BALANCERS.unknown(name, ["masks"]))


REGISTERED_NAMES = NameChecks(_require_planner, _require_balancer)
"""The validation context under which a policy may name only the plug-ins that are registered."""
