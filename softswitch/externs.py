"""Counters, meters and random numbers."""

from typing import NamedTuple

from softswitch.native.marks import native
from softswitch.native.memory import Array
from softswitch.state import Meter, Plane

_GREEN, _YELLOW, _RED = range(3)
_MICROSECONDS = 1_000_000
_FASTEST = 1 << 40  # so that the tokens of a second fit a word with room to spare


class CounterArray:
    """One counter array's packets and bytes, by index: a view of a plane's `counters`."""

    def __init__(self, counters: Array[int], first: int, size: int) -> None:
        words = counters.view.cast("q")[2 * first : 2 * (first + size)]
        self.packets = words[::2]
        self.octets = words[1::2]


class MeterRates(NamedTuple):
    """The committed and peak rates in units a second, each with its burst."""

    cir: int
    cburst: int
    pir: int
    pburst: int


class MeterArray:
    """Two-rate, three-colour markers (RFC 2698). They are a part of a plane's `meters`.

    `rates` has those that are set, by index.
    """

    def __init__(self, meters: Array[Meter], first: int, size: int) -> None:
        self.size = size
        self._meters = meters
        self._first = first
        self.rates: dict[int, MeterRates] = {}

    def configure(self, index: int, rates: MeterRates | None) -> None:
        """Set a meter's rates and fill its buckets, or clear it."""
        self.rates.pop(index, None)
        meter = self._meters[self._first + index]
        meter.is_set = rates is not None
        if rates:
            self.rates[index] = rates
            # BMv2 takes them as unsigned, so -1 is the most that there is.
            meter.committed_rate = min(rates.cir % 2**64, _FASTEST)
            meter.peak_rate = min(rates.pir % 2**64, _FASTEST)
            meter.update(committed_burst=rates.cburst % 2**32, peak_burst=rates.pburst % 2**32)
            meter.update(committed_tokens=meter.committed_burst, peak_tokens=meter.peak_burst)
            meter.update(committed_granted=0, peak_granted=0)


@native
def mark(plane: Plane, index: int, amount: int, now_us: int) -> int:
    """Charge a meter and return the colour. One that is not set is always green."""
    meter = plane.meters[index]
    if not meter.is_set:
        return _GREEN
    granted = _granted(meter.peak_rate, now_us)
    meter.peak_tokens = min(meter.peak_tokens + granted - meter.peak_granted, meter.peak_burst)
    meter.peak_granted = granted
    if meter.peak_tokens < amount:
        return _RED
    meter.peak_tokens -= amount
    granted = _granted(meter.committed_rate, now_us)
    tokens = meter.committed_tokens + granted - meter.committed_granted
    meter.committed_tokens = min(tokens, meter.committed_burst)
    meter.committed_granted = granted
    if meter.committed_tokens < amount:
        return _YELLOW
    meter.committed_tokens -= amount
    return _GREEN


@native
def _granted(rate: int, now_us: int) -> int:
    """The tokens that a rate has given since time 0. BMv2 counts so, and no rounding adds up."""
    seconds = now_us // _MICROSECONDS
    microseconds = now_us % _MICROSECONDS
    return seconds * rate + microseconds * max(rate, 0) // _MICROSECONDS


@native
def scrambled(count: int) -> int:
    """64 bits that look random, and differ for each count. This is SplitMix64, in signed words."""
    bits = count * -0x61C8864680B583EB
    bits = _xorshift(bits, 30) * -0x40A7B892E31B1A47
    bits = _xorshift(bits, 27) * -0x6B2FB644ECCEEE15
    return _xorshift(bits, 31)


@native
def _xorshift(bits: int, shift: int) -> int:
    """XOR a word with itself shifted right. The mask undoes the sign that `>>` brings in."""
    return bits ^ ((bits >> shift) & ((1 << (64 - shift)) - 1))


@native
def random_bits(plane: Plane) -> int:
    """The plane's next random word."""
    plane.random_state += 1
    return scrambled(plane.random_state)
