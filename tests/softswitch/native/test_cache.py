import errno
import itertools
import os

import pytest

from softswitch.native.cache import cached


@pytest.fixture
def make(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    return (b"code %d" % number for number in itertools.count()).__next__


def test_code_is_made_once_for_each_key(make):
    assert [cached(key, make) for key in (b"a", b"b", b"a")] == [b"code 0", b"code 1", b"code 0"]


def test_a_damaged_file_is_made_again(make, tmp_path):
    cached(b"a", make)
    (path,) = tmp_path.rglob("*.code")
    path.write_bytes(path.read_bytes()[:-1])
    assert [cached(b"a", make), cached(b"a", make)] == [b"code 1"] * 2


def test_a_cache_that_cannot_be_written_is_done_without(make, tmp_path):
    (tmp_path / "softswitch").write_text("in the way")
    assert [cached(b"a", make), cached(b"a", make)] == [b"code 0", b"code 1"]


def test_the_cache_stays_small(make, tmp_path):
    for number in range(100):
        cached(bytes([number]), make)
    assert len(list(tmp_path.rglob("*.code"))) == 64


def test_a_cache_that_is_read_only_is_still_used(make, monkeypatch):
    def refuse(*_):
        raise OSError(errno.EROFS, "Read-only file system")

    cached(b"a", make)
    monkeypatch.setattr(os, "utime", refuse)
    assert cached(b"a", make) == b"code 0"
