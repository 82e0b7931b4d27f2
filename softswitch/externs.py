"""Counter and meter arrays."""

from dataclasses import dataclass
from typing import NamedTuple

_GREEN, _YELLOW, _RED = range(3)


class CounterArray:
    """Packets and bytes, by index."""

    def __init__(self, size: int) -> None:
        self.packets = [0] * size
        self.octets = [0] * size


class MeterRates(NamedTuple):
    """The committed and peak rates in units a second, each with its burst."""

    cir: int
    cburst: int
    pir: int
    pburst: int


@dataclass
class _Bucket:
    rate: int
    burst: int
    tokens: int
    granted: int = 0

    def take(self, amount: int, now_us: int) -> bool:
        # Counting from time zero, as BMv2 does, keeps rounding from adding up.
        granted = now_us * self.rate // 1_000_000
        self.tokens = min(self.tokens + granted - self.granted, self.burst)
        self.granted = granted
        if self.tokens < amount:
            return False
        self.tokens -= amount
        return True


class MeterArray:
    """Two-rate, three-colour markers (RFC 2698). One that is not configured is always green."""

    def __init__(self, size: int, counts_bytes: bool) -> None:
        self.size = size
        self._counts_bytes = counts_bytes
        self._buckets: dict[int, tuple[_Bucket, _Bucket]] = {}

    def configure(self, index: int, rates: MeterRates | None) -> None:
        """Set a meter's rates and fill its buckets, or clear it."""
        if rates is None:
            self._buckets.pop(index, None)
        else:
            self._buckets[index] = (
                _Bucket(rates.cir, rates.cburst, rates.cburst),
                _Bucket(rates.pir, rates.pburst, rates.pburst),
            )

    def rates(self, index: int) -> MeterRates | None:
        """What `configure` last set."""
        if index not in self._buckets:
            return None
        committed, peak = self._buckets[index]
        return MeterRates(committed.rate, committed.burst, peak.rate, peak.burst)

    def mark(self, index: int, length: int, now_us: int) -> int:
        """Charge one packet and return its colour."""
        if index not in self._buckets:
            return _GREEN
        committed, peak = self._buckets[index]
        amount = length if self._counts_bytes else 1
        if not peak.take(amount, now_us):
            return _RED
        return _GREEN if committed.take(amount, now_us) else _YELLOW
