"""How a long run tells its caller where it is."""

from collections.abc import Callable

Progress = Callable[[str, float], None]
"""Takes the name of the current stage, and the fraction of it that is done."""


def no_progress(_stage: str, _fraction: float) -> None:
    """Report nothing."""
