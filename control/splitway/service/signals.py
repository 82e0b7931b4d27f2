"""Keeps the signals that arrive before a controller's event loop can serve them."""

import signal


def hold_signals() -> None:
    """Have SIGHUP and SIGUSR1 wait, where by default they end the process.

    Call it before any thread starts, since each thread inherits the signal mask.
    """
    signal.pthread_sigmask(signal.SIG_BLOCK, (signal.SIGHUP, signal.SIGUSR1))


def release_signals() -> None:
    """Deliver those that have waited, and any later ones. Their handlers must be installed."""
    signal.pthread_sigmask(signal.SIG_UNBLOCK, (signal.SIGHUP, signal.SIGUSR1))
