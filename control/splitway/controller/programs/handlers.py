"""Checks the functions that a user gives, since a wrong one would fail late or do nothing."""

import inspect
from collections.abc import Callable, Sequence

from splitway.algorithms.plugins.guard import PluginError

_NO_ASYNC = "must be a plain function; remove its `async`"
_NO_YIELD = "must be a plain function; remove its `yield`, and wait with `control.after`"


def require_handler(handler: object, parameters: Sequence[str]) -> None:
    """Raise TypeError unless a call with these arguments would run the handler's code."""
    if not callable(handler):
        raise TypeError(f"expected a function to call, not {handler!r}")
    if inspect.iscoroutinefunction(handler) or inspect.isasyncgenfunction(handler):
        raise TypeError(f"{_name_of(handler)} {_NO_ASYNC}")
    if inspect.isgeneratorfunction(handler):
        raise TypeError(f"{_name_of(handler)} {_NO_YIELD}")
    try:
        inspect.signature(handler, follow_wrapped=False).bind(*parameters)
    except ValueError:  # some built-in functions have no signature
        pass
    except TypeError:
        wanted = f"({', '.join(parameters)})" if parameters else "no arguments"
        raise TypeError(f"{_name_of(handler)} must take {wanted}") from None


def call_handler(who: str, handler: Callable[..., object], *arguments: object) -> object:
    """Call one. Raises PluginError if it has only made a coroutine, as a lambda may."""
    result = handler(*arguments)
    if inspect.iscoroutine(result):
        result.close()
        raise PluginError(f"{who} never runs {result.__name__}, which {_NO_ASYNC}")
    return result


def _name_of(handler: object) -> str:
    return getattr(handler, "__name__", "the function")
