"""Guards a plug-in that is called very often, without a new thread for each call."""

import contextlib
import sys
import threading
import traceback
import weakref
from collections.abc import Callable, Iterator
from queue import Empty, SimpleQueue

from splitway.algorithms.plugins.guard import (
    AbandonedError,
    PluginError,
    described,
    raise_system_exit_in,
    users_place,
)

_Call = Callable[[], object]
_LONGEST_SHIELD = 5.0  # seconds


class GuardedThread:
    """Makes calls in one thread, one at a time, and gives each so many `seconds`.

    `who` names the plug-in in messages. After a late call it `is_closed`, as nothing is known of
    the state which that call left.
    """

    def __init__(self, who: str, seconds: float) -> None:
        self.is_closed = False
        self._who = who
        self._seconds = seconds
        self._calls: SimpleQueue[_Call | None] = SimpleQueue()
        self._outcomes: SimpleQueue[BaseException | None] = SimpleQueue()
        self._shield = threading.RLock()
        self._thread = threading.Thread(
            target=_serve, args=(self._calls, self._outcomes), name=who, daemon=True
        )
        self._thread.start()
        weakref.finalize(self, self._calls.put, None)

    def call(self, call: _Call) -> None:
        """Make a call. Raises PluginError if it raises or is late, and AbandonedError if closed."""
        self._calls.put(call)
        try:
            error = self._outcomes.get(timeout=self._seconds)
        except Empty:
            place = self._present_place()
            self._abandon()
            raise PluginError(f"{self._who} gave no answer in {self._seconds:g} s{place}") from None
        except BaseException:
            self._abandon()
            raise
        if self.is_closed:
            self._abandon()
            raise AbandonedError(f"{self._who} was interrupted")
        if isinstance(error, PluginError):
            raise error
        if error is not None:
            raise PluginError(f"{self._who} raised {described(error)}") from error

    def close(self) -> None:
        """End the thread. Whoever waits for a call stops waiting."""
        self.is_closed = True
        self._calls.put(None)
        self._outcomes.put(None)

    @contextlib.contextmanager
    def shielded(self) -> Iterator[None]:
        """Surrounds our own code when the plug-in calls it, which must not be ended half-way.

        A call that has been abandoned gets no further. Nor does any other thread's, which would
        run beside ours.
        """
        if threading.current_thread() is not self._thread:
            raise PluginError(f"{self._who} can act only in its handlers, and in no other thread")
        with self._shield:
            if self.is_closed:
                raise SystemExit
            yield

    def _abandon(self) -> None:
        self.close()
        is_held = self._shield.acquire(timeout=_LONGEST_SHIELD)
        raise_system_exit_in(self._thread)
        if is_held:
            self._shield.release()

    def _present_place(self) -> str:
        frame = sys._current_frames().get(self._thread.ident or 0)
        return f", at {users_place(traceback.extract_stack(frame))}" if frame else ""


def _serve(
    calls: "SimpleQueue[_Call | None]", outcomes: "SimpleQueue[BaseException | None]"
) -> None:
    while (call := calls.get()) is not None:
        try:
            call()
            outcomes.put(None)
        except BaseException as error:  # sys.exit() in a plug-in must not end a controller
            outcomes.put(error)
        del call  # which may be all that keeps this thread's owner alive
