"""Gets zeroed memory for records and arrays, laid out for the processor's caches."""

import contextlib
import mmap
import sys
from collections.abc import Iterator
from contextvars import ContextVar

_ALIGNMENT = 8
_SMALLEST_MAPPING = 1 << 16
_HUGE_PAGE = 1 << 21


class _Arena:
    """Hands out small pieces side by side. A block is freed when all of its pieces are."""

    def __init__(self) -> None:
        self._rest = memoryview(b"")

    def take(self, size: int) -> memoryview:
        if size > len(self._rest):
            self._rest = _huge_pages(_HUGE_PAGE)
        piece = self._rest[:size]
        self._rest = self._rest[size + -size % _ALIGNMENT :]
        return piece


_arena: ContextVar[_Arena | None] = ContextVar("arena", default=None)


@contextlib.contextmanager
def packed() -> Iterator[None]:
    """Keep close together the small records and arrays that are made meanwhile.

    Among Python's own objects, the tables of many switches would take a cache line for each word
    and a page for every few. Nothing is reused, so this is for setting up, not for running.
    """
    token = _arena.set(_Arena())
    try:
        yield
    finally:
        _arena.reset(token)


def allocate(size: int, may_pack: bool = True, is_dense: bool = False) -> memoryview:
    """At least `size` bytes. A large piece takes memory only where it is used.

    That goes by huge pages if it `is_dense`, which spares the processor's cache of addresses.
    """
    size = max(size, _ALIGNMENT)
    if is_dense and size >= _HUGE_PAGE // 2:
        return _huge_pages(size)
    if size >= _SMALLEST_MAPPING:
        return memoryview(_mapping(size))
    arena = _arena.get()
    return arena.take(size) if arena and may_pack else memoryview(bytearray(size))


def _huge_pages(size: int) -> memoryview:
    memory = _mapping(size + -size % _HUGE_PAGE)
    if sys.platform == "linux":
        with contextlib.suppress(OSError):  # the kernel may lack them
            memory.madvise(mmap.MADV_HUGEPAGE)
    return memoryview(memory)


def _mapping(size: int) -> mmap.mmap:
    if sys.platform == "win32":
        return mmap.mmap(-1, size)
    return mmap.mmap(-1, size, flags=mmap.MAP_PRIVATE)
