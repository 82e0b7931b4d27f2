"""Keeps the signals that arrive before a controller's event loop can serve them."""

import signal


class EarlySignals:
    """From its creation, SIGHUP and SIGUSR1 are noted, where by default they end the process."""

    def __init__(self) -> None:
        self._arrived: set[int] = set()
        for number in (signal.SIGHUP, signal.SIGUSR1):
            signal.signal(number, lambda number, _frame: self._arrived.add(number))

    def deliver(self) -> None:
        """Raise them again, once their real handlers are installed."""
        for number in sorted(self._arrived):
            signal.raise_signal(number)
