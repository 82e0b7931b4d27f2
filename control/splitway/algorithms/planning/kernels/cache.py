"""Keeps Numba's machine code on disk. A cache that is damaged or cannot be written does no harm."""

import contextlib
import functools
import hashlib
import pickle
from pathlib import Path
from typing import Any

from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.core.serialize import dumps


def enable_caching(dispatcher: Any) -> None:
    """What Numba's `cache=True` does, unless no folder can be written."""
    with contextlib.suppress(RuntimeError, OSError):
        dispatcher._cache = _BestEffortCache(dispatcher.py_func)


class _CheckedCode(CompileResultCacheImpl):  # type: ignore[misc]
    """Stores code with a digest of itself and of all the kernels' sources.

    Numba would run damaged code, and notices a change to a function's own file but not to those
    of its callees.
    """

    def reduce(self, compiled: Any) -> tuple[bytes, bytes]:
        code = dumps(super().reduce(compiled))
        return _digest(code), code

    def rebuild(self, target_context: Any, stored: tuple[bytes, bytes]) -> Any:
        digest, code = stored
        if digest != _digest(code):
            raise ValueError("the code is stale or damaged")
        return super().rebuild(target_context, pickle.loads(code))


class _BestEffortCache(FunctionCache):  # type: ignore[misc]
    """Numba's cache, except that a failure to read or write it is only a cache miss."""

    _impl_class = _CheckedCode

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        """The cached code, or None to have the function compiled."""
        try:
            return super().load_overload(signature, target_context)
        except Exception:  # unpickling a damaged file can raise anything
            self._discard_index()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(OSError):
            super().save_overload(signature, compiled)

    def _discard_index(self) -> None:
        try:
            self.flush()
        except OSError:
            self.disable()  # saving would read the damaged index again


def _digest(code: bytes) -> bytes:
    return hashlib.sha256(_sources() + code).digest()


@functools.cache
def _sources() -> bytes:
    return b"\0".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
