"""Gives a user's controller a name."""

from collections.abc import Callable
from typing import TypeVar, overload

from splitway.algorithms.plugins.registry import CONTROLLERS
from splitway.algorithms.registration import registrar
from splitway.controller.programs.api.control import Control

AnyController = TypeVar("AnyController", bound=Callable[[Control], object])


@overload
def register_controller(
    controller: AnyController, *, name: str | None = None, time_limit: float | None = None
) -> AnyController: ...
@overload
def register_controller(
    *, name: str | None = None, time_limit: float | None = None
) -> Callable[[AnyController], AnyController]: ...
def register_controller(
    controller: Callable[[Control], object] | None = None,
    *,
    name: str | None = None,
    time_limit: float | None = None,
) -> object:
    """Make a controller known by its own name, or by `name`. It may be used as a decorator.

    It is stopped if it, or one call of a handler, takes longer than `time_limit`, by default 30 s.
    """
    register = registrar(CONTROLLERS, name, time_limit)
    return register if controller is None else register(controller)
