"""The files of `--delays` and `--rates`, each a JSON object with a number for some ports."""

import json
from collections.abc import Callable
from pathlib import Path

from softswitch.errors import SwitchError
from softswitch.ports import PORT_COUNT

_LONGEST_DELAY = 60
_LOWEST_RATE = 1e-9


def read_delays(path: Path) -> dict[int, float]:
    """Seconds by port."""
    expected = f'up to {_LONGEST_DELAY} seconds by port, as in {{"2": 0.005}}'
    return _read(path, expected, lambda _port, delay: 0 <= delay <= _LONGEST_DELAY)


def read_rates(path: Path) -> dict[int, float]:
    """Mbit/s by port."""
    expected = f'Mbit/s above 0 by port below {PORT_COUNT}, as in {{"2": 10}}'
    return _read(path, expected, lambda port, rate: 0 <= port < PORT_COUNT and rate >= _LOWEST_RATE)


def _read(path: Path, expected: str, is_valid: Callable[[int, float], bool]) -> dict[int, float]:
    complaint = f"{path}: expected {expected}"
    try:
        given = {int(port): float(value) for port, value in json.loads(path.read_bytes()).items()}
    except OSError as error:
        raise SwitchError(f"{path}: {error.strerror}") from None
    except (ValueError, TypeError, AttributeError, RecursionError, OverflowError):
        raise SwitchError(complaint) from None
    if not all(is_valid(port, value) for port, value in given.items()):
        raise SwitchError(complaint)
    return given
