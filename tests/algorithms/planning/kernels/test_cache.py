import errno
import os

import numba
import pytest
from numba.core import caching

from splitway.algorithms.planning.kernels import cache, kernel


def double(number):
    return 2 * number


def run():
    """Whether a new process would have found the code in the cache."""
    compiled = kernel(double)
    assert compiled(21) == 42
    return bool(compiled.stats.cache_hits)


def fail_with(number):
    def fail(*_):
        raise OSError(number, os.strerror(number))

    return fail


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    return tmp_path


def halved(data):
    return data[: len(data) // 2]


def with_a_hole(data):
    middle = len(data) // 2
    return data[:middle] + bytes(64 * [0xFF]) + data[middle + 64 :]


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", [lambda _: b"", halved, with_a_hole])
def test_a_damaged_file_is_made_again(folder, suffix, damage):
    run()
    (path,) = folder.rglob(f"*.{suffix}")
    path.write_bytes(damage(path.read_bytes()))
    assert [run(), run()] == [False, True]


def test_a_change_to_any_kernel_has_the_others_compiled_again(monkeypatch):
    assert [run(), run()] == [False, True]
    monkeypatch.setattr(cache, "_sources", lambda: b"edited")
    assert [run(), run()] == [False, True]


def test_a_full_disk_is_done_without_even_if_it_has_cut_the_index_short(folder, monkeypatch):
    run()
    (index,) = folder.rglob("*.nbi")
    index.write_bytes(b"")
    monkeypatch.setattr(os, "replace", fail_with(errno.ENOSPC))
    assert not run()
    index.unlink()
    assert not run()


def test_where_no_folder_can_be_written_there_is_no_cache(monkeypatch):
    monkeypatch.setattr(caching.tempfile, "TemporaryFile", lambda **_: fail_with(errno.EROFS)())
    assert [run(), run()] == [False, False]
