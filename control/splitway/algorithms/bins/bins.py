"""Hash bins: which path each bin points to."""

import math
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from typing import TypeVar

Path = TypeVar("Path", bound=Hashable)


def apportion(
    shares: Mapping[Path, float], total: int, held: Mapping[Path, int] | None = None
) -> dict[Path, int]:
    """Divide `total` items by the largest remainders of `shares`, which need not add up to 1.

    Between equal remainders, a path that already holds the extra item keeps it.
    """
    held = held or {}
    scale = total / sum(shares.values())
    # Rounding keeps float noise from deciding what ought to be a tie.
    exact = {path: round(share * scale, 9) for path, share in shares.items()}
    quotas = {path: math.floor(value) for path, value in exact.items()}

    def claim(path: Path) -> tuple[float, bool]:
        return round(exact[path] - quotas[path], 8), held.get(path, 0) > quotas[path]

    left_over = total - sum(quotas.values())
    for path in sorted(shares, key=claim, reverse=True)[:left_over]:
        quotas[path] += 1
    return quotas


def assign_bins(
    shares: Mapping[Path, float],
    bin_count: int,
    current: Sequence[Path] = (),
    in_place: bool = False,
) -> tuple[Path, ...]:
    """Point `bin_count` bins at paths in the ratio of `shares`, moving the fewest from `current`.

    Bins divide the hash range in order, so `current` may have another length: each new bin then
    starts from the old bin that covered the start of its range. That moves the fewest flows. Bins
    that become more `in_place` keep their numbers instead, so that the shares stay between the old
    and the new ones while they are written.
    """
    if not current and not bin_count % len(shares) and len(set(shares.values())) == 1:
        # A short cut to the same bins for a new ECMP group, of which a large network has many.
        return tuple(path for path in shares for _ in range(bin_count // len(shares)))
    if not current or (in_place and 1 < len(current) < bin_count):
        before = list(current)
    else:
        before = [current[n * len(current) // bin_count] for n in range(bin_count)]
    room = Counter(apportion(shares, bin_count, Counter(before)))
    kept = {}
    for number, path in enumerate(before):
        if room[path] > 0:
            room[path] -= 1
            kept[number] = path
    newcomers = room.elements()
    return tuple(kept[n] if n in kept else next(newcomers) for n in range(bin_count))


def rotation(shares: Mapping[Path, float], longest: int) -> tuple[Path, ...]:
    """The order of turns for weighted round robin, with each path's turns spread evenly.

    It is the shortest cycle that has the shares exactly, or else the closest of length `longest`.
    """
    total = sum(shares.values())

    def is_exact(length: int) -> bool:
        turns = (length * share / total for share in shares.values())
        return all(abs(count - round(count)) < 1e-6 for count in turns)

    length = next(filter(is_exact, range(1, longest)), longest)
    quotas = apportion(shares, length)
    turns = [((n + 0.5) / quota, path) for path, quota in quotas.items() for n in range(quota)]
    return tuple(path for _, path in sorted(turns, key=lambda turn: turn[0]))


def bins_for_accuracy(shares: Sequence[float], accuracy: float, least: int, most: int) -> int:
    """The bins, from about `least` to `most`, that keep every share within `accuracy`.

    Equal shares get a multiple of their number, which is exact. Others get a power of two, so that
    a later change in the count divides or joins bins, and moves no flow by itself.
    """
    used = [share for share in shares if share > 0]
    if max(used) - min(used) < 1e-9:
        return len(used) * math.ceil(least / len(used))
    count = 1
    while count < max(least, len(used)):
        count *= 2
    while count < most and rounding_error(used, count) > accuracy:
        count *= 2
    return count


def rounding_error(shares: Sequence[float], bin_count: int) -> float:
    """How far the worst share is from the nearest that so many bins can give."""
    quotas = apportion(dict(enumerate(shares)), bin_count)
    total = sum(shares)
    return max(abs(quotas[n] / bin_count - share / total) for n, share in enumerate(shares))
