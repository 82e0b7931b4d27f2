"""Writes output so that a failure leaves nothing half-written, and nothing is lost."""

import contextlib
import os
import shutil
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from splitway.errors import InputError


def write_file(path: Path, text: str | Iterable[str]) -> None:
    """Replace a file in one step. A long text may come in pieces."""
    if path.exists() and not path.is_file():
        raise InputError(str(path), "exists and is not a regular file")
    with _staged(path) as staging, staging.open("w", encoding="utf-8", newline="") as file:
        file.writelines([text] if isinstance(text, str) else text)


def write_folder(folder: Path, files: Mapping[str, str]) -> None:
    """Create a folder with all of its files or none. It may exist, if it is empty."""
    with _staged(folder) as staging:
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise InputError(str(folder), "exists and is not an empty folder; choose another")
        for name, text in files.items():
            (staging / name).parent.mkdir(parents=True, exist_ok=True)
            (staging / name).write_text(text, encoding="utf-8", newline="")


@contextlib.contextmanager
def _staged(target: Path) -> Iterator[Path]:
    """Yield a path beside `target` to write to, and then rename it."""
    final = target.resolve()
    staging = final.parent / f".{final.name}.{os.getpid()}.partial"
    try:
        final.parent.mkdir(parents=True, exist_ok=True)
        yield staging
        staging.replace(final)
    except OSError as error:
        raise InputError(str(target), f"cannot be written: {error.strerror or error}") from None
    finally:
        shutil.rmtree(staging, ignore_errors=True)
        with contextlib.suppress(OSError):
            staging.unlink()
