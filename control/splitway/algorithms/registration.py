"""Gives a user's planner or balancer a name."""

from collections.abc import Callable
from typing import TypeVar, overload

from splitway.algorithms.bins.balancer import BalancerClass, BalancerFunction
from splitway.algorithms.planning.proposals import Planner
from splitway.algorithms.plugins.registry import BALANCERS, PLANNERS, REGISTRIES, Registry
from splitway.errors import InputError

AnyPlanner = TypeVar("AnyPlanner", bound=Planner)
AnyBalancer = TypeVar("AnyBalancer", bound=BalancerClass | BalancerFunction)
Target = TypeVar("Target", bound=Callable[..., object])


@overload
def register_planner(
    planner: AnyPlanner, *, name: str | None = None, time_limit: float | None = None
) -> AnyPlanner: ...
@overload
def register_planner(
    *, name: str | None = None, time_limit: float | None = None
) -> Callable[[AnyPlanner], AnyPlanner]: ...
def register_planner(
    planner: Planner | None = None, *, name: str | None = None, time_limit: float | None = None
) -> object:
    """Make a planner known by its own name, or by `name`. It may be used as a decorator.

    A call that takes longer than `time_limit`, by default 60 s, is abandoned.
    """
    register = registrar(PLANNERS, name, time_limit)
    return register if planner is None else register(planner)


@overload
def register_balancer(
    balancer: AnyBalancer, *, name: str | None = None, time_limit: float | None = None
) -> AnyBalancer: ...
@overload
def register_balancer(
    *, name: str | None = None, time_limit: float | None = None
) -> Callable[[AnyBalancer], AnyBalancer]: ...
def register_balancer(
    balancer: BalancerClass | BalancerFunction | None = None,
    *,
    name: str | None = None,
    time_limit: float | None = None,
) -> object:
    """Make a balancer known by its own name, or by `name`. It may be used as a decorator.

    A round for all groups that takes longer than `time_limit`, by default 2 s, is abandoned.
    """
    register = registrar(BALANCERS, name, time_limit)
    return register if balancer is None else register(balancer)


def registrar(
    registry: Registry, name: str | None, time_limit: float | None
) -> Callable[[Target], Target]:
    """A decorator that adds its target to `registry`, unless another kind has that name."""

    def register(target: Target) -> Target:
        chosen = name or getattr(target, "__name__", "")
        for other in REGISTRIES:  # or else --compare could mean either
            if other is not registry and chosen in other and not other.is_own(chosen):
                raise InputError(chosen, f"a {other.kind} has this name already")
        registry.add(target, chosen, time_limit)
        return target

    return register
