"""Times as people read them: each in the unit that suits it."""

_UNITS = {"s": 1.0, "ms": 1e3, "µs": 1e6, "ns": 1e9}
_ROUNDS_TO_ONE = 0.9995  # at three significant digits


def time_unit(seconds: float) -> tuple[str, float]:
    """The largest unit of which a time is at least one, and how many of it make a second."""
    for unit, factor in _UNITS.items():
        if abs(seconds) * factor >= _ROUNDS_TO_ONE:
            return unit, factor
    return ("ns", _UNITS["ns"]) if seconds else ("s", 1.0)


def time_text(seconds: float) -> str:
    """A measured time, to three significant digits: `12.3 µs`."""
    unit, factor = time_unit(seconds)
    return f"{three_digits(seconds * factor)} {unit}"


def exact_time_text(seconds: float) -> str:
    """A time that a user gave, with all of its digits: `2.5 ms`."""
    unit, factor = time_unit(seconds)
    return f"{seconds * factor:g} {unit}"


def three_digits(number: float) -> str:
    """A number to three significant digits or as a whole one, and never with an exponent."""
    if not number:
        return "0"
    exponent = int(f"{number:.2e}".partition("e")[2])
    return f"{number:,.{min(max(2 - exponent, 0), 3)}f}"
