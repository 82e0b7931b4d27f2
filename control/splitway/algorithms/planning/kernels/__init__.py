"""The planner's inner loops, compiled by Numba. They release the GIL, so threads run side by side.

The first use compiles them, which takes some seconds, and later uses load them from a cache.
Compiling counts toward no time limit.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from splitway.algorithms.planning.budget import clock
from splitway.algorithms.planning.kernels.cache import enable_caching

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function when it is first called. It must not allocate.

    Doing without reference counts, and without the wrappers that nothing calls, halves the time
    to compile. So only other kernels can call one whose name starts with an underscore.
    """
    compile_lazily: Any = numba.njit
    dispatcher = compile_lazily(
        function,
        nogil=True,
        error_model="numpy",
        _nrt=False,
        no_cfunc_wrapper=True,
        no_cpython_wrapper=function.__name__.startswith("_"),
    )
    enable_caching(dispatcher)
    return cast(Function, dispatcher)


def is_compiled() -> bool:
    """Whether the kernels' machine code is in the cache on disk."""
    from splitway.algorithms.planning.kernels.balance import sweep

    folder = cast(Any, sweep).stats.cache_path
    return folder is not None and any(Path(folder).glob("balance.sweep*.nbi"))


class _PauseClockWhileCompiling(event.Listener):  # type: ignore[misc]
    def on_start(self, _event: object) -> None:
        clock.pause()

    def on_end(self, _event: object) -> None:
        clock.resume()


event.register("numba:compile", _PauseClockWhileCompiling())
