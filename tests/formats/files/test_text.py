"""Past a limit, a file is refused before it is parsed. `benchmarks.limits` reads files at each."""

import gzip

import pytest

from splitway.errors import InputError
from splitway.formats.files import text
from splitway.formats.files.text import TextFile


def test_the_size_is_that_after_unpacking(write):
    with pytest.raises(InputError, match="more than 1 MB"):
        text.read_bytes(write("a.gz", gzip.compress(bytes(2 << 20))), 1 << 20)


def test_too_many_lines_and_too_long_a_line_are_refused(write, monkeypatch):
    with pytest.raises(InputError, match="more than 10 lines"):
        TextFile(write("a", "\n" * 99)).lines(10)
    monkeypatch.setattr(text, "_LONGEST_LINE", 8)
    with pytest.raises(InputError, match="a line has over"):
        TextFile(write("b", "ab\n" + "c" * 20)).lines()
