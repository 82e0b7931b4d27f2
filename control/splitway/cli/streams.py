"""Standard output and standard error that never raise.

A full disk, or a reader that has left as `head` does, must neither stop a controller nor keep a
command from writing its files. Under `--json`, standard output is kept for the result alone.
"""

import io
import os
import select
import sys
from typing import Any, TextIO


class Stream(io.FileIO):
    """A file that discards all that follows a failed write.

    `failure` is the cause, unless that was only a reader that left.
    """

    failure: OSError | None = None
    _is_broken = False

    def write(self, data: Any, /) -> int:
        """The number of bytes that were taken."""
        while not self._is_broken:
            try:
                written = super().write(data)
            except OSError as error:
                self._is_broken = True
                self.failure = None if isinstance(error, BrokenPipeError) else error
            else:
                if written is not None:
                    return written
                select.select([], [self], [])  # whoever shares the file has made it non-blocking
        return len(data)

    def leave_descriptor(self) -> int:
        """Go on with a copy of the file descriptor, and return the old one, which stays open."""
        old = self.fileno()
        super().__init__(os.dup(old), "w")
        return old


_json_stream: TextIO | None = None


def guard_streams() -> Stream:
    """Replace `sys.stdout` and `sys.stderr`, and return what lies under the first."""
    stdout, sys.stdout = _guarded(sys.stdout)
    _, sys.stderr = _guarded(sys.stderr)
    return stdout


def reserve_stdout_for_json() -> None:
    """Send all output but that to `json_stream` to standard error, for the rest of the process.

    A plug-in may print, and so may its solver, in C or in a child process. So the file descriptor
    is redirected too. Streams that `guard_streams` did not make belong to a caller, and are left.
    """
    global _json_stream
    stream = getattr(getattr(sys.stdout, "buffer", None), "raw", None)
    if _json_stream or not isinstance(stream, Stream) or stream.closefd:
        return  # the last, if standard output was closed from the start
    os.dup2(sys.stderr.fileno(), stream.leave_descriptor())
    _json_stream = sys.stdout
    sys.stdout = sys.stderr


def json_stream() -> TextIO:
    """Where a command's JSON goes."""
    return _json_stream or sys.stdout


def _guarded(original: TextIO | None) -> tuple[Stream, TextIO]:
    if original is None:  # it was closed before Python started
        stream = Stream(os.devnull, "w")
    else:
        original.flush()
        stream = Stream(original.fileno(), "w", closefd=False)
    buffering_flags = ("line_buffering", "write_through")
    is_prompt = any(getattr(original, flag, False) for flag in buffering_flags)
    text = io.TextIOWrapper(
        io.BufferedWriter(stream),
        encoding=getattr(original, "encoding", "utf-8"),
        errors="backslashreplace",  # a name may be more than the locale can show
        line_buffering=is_prompt,
    )
    return stream, text
