"""Keeps machine code on disk, so that many processes compile a program only once."""

import contextlib
import functools
import hashlib
import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

_MOST_FILES = 64
_DIGEST_BYTES = 32


def cached(key: bytes, make: Callable[[], bytes], name: str = "softswitch") -> bytes:
    """What `make` gave for this key. A cache that is damaged or cannot be written does no harm.

    `name` is the cache's folder, among the user's caches.
    """
    path = _folder(name) / f"{hashlib.sha256(key).hexdigest()[:32]}.code"
    code = _read(path)
    if code:
        return code
    with _locked(path.with_name("lock")):
        code = _read(path)  # another process may have made it while this one waited
        if not code:
            code = make()
            _write(path, code)
    return code


@functools.cache
def digest_of_sources(folder: Path) -> bytes:
    """A digest that changes whenever any Python file in a folder does."""
    sources = (path.read_bytes() for path in sorted(folder.rglob("*.py")))
    return hashlib.sha256(b"\0".join(sources)).digest()


def _folder(name: str) -> Path:
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    return Path(home, name)


def _read(path: Path) -> bytes | None:
    """The code in a file, if it is intact. It will be run, so the file must be the user's own."""
    with contextlib.suppress(OSError), path.open("rb") as file:
        digest = file.read(_DIGEST_BYTES)
        code = file.read()
        is_own = sys.platform == "win32" or os.fstat(file.fileno()).st_uid == os.geteuid()
        if is_own and hashlib.sha256(code).digest() == digest:
            with contextlib.suppress(OSError):  # a cache that is read-only still serves
                os.utime(path)
            return code
    return None


def _write(path: Path, code: bytes) -> None:
    partial = path.with_suffix(f".{os.getpid()}")
    with contextlib.suppress(OSError):
        partial.write_bytes(hashlib.sha256(code).digest() + code)
        partial.replace(path)
        by_last_use = sorted(path.parent.glob("*.code"), key=lambda file: file.stat().st_mtime)
        for stale in by_last_use[:-_MOST_FILES]:
            stale.unlink()
    with contextlib.suppress(OSError):  # what a full disk leaves
        partial.unlink()


@contextlib.contextmanager
def _locked(path: Path) -> Iterator[None]:
    """Hold a lock file, or go without where that cannot be had."""
    with contextlib.ExitStack() as held:
        with contextlib.suppress(OSError, ImportError):
            import fcntl

            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            fcntl.flock(held.enter_context(path.open("ab")), fcntl.LOCK_EX)
        yield
