"""The fewest rules for addresses that are uniform in the bits that vary.

The wildcard gives everything to one path, and each further rule passes a block, whose size is a
power of two, from one path to another. Niagara's greedy choice of these transfers needs the fewest
rules of any prefix table when the shares can be met exactly (Sadeh, Rottenstreich and Kaplan). When
they cannot, a beam search around it also looks for a smaller worst deviation.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from splitway.algorithms.masks.rules import ALL_BITS, MaskRule, bits_of

_BEAM_WIDTH = 60
_PATHS_TRIED = 3
_EXACT = 1e-12
_DIGITS = 14  # errors are rounded to these, so that float noise breaks no tie


class _Transfer(NamedTuple):
    depth: int  # the block is 2**-depth of the addresses
    giver: int
    taker: int


class _Table(NamedTuple):
    """A wildcard and some transfers, with each path's excess over its target under them."""

    excess: tuple[float, ...]
    wildcard: int
    transfers: tuple[_Transfer, ...]

    @property
    def deviation(self) -> float:
        return round(max(map(abs, self.excess)), _DIGITS)

    def after(self, transfer: _Transfer) -> "_Table":
        excess = list(self.excess)
        excess[transfer.giver] -= 0.5**transfer.depth
        excess[transfer.taker] += 0.5**transfer.depth
        return _Table(tuple(excess), self.wildcard, (*self.transfers, transfer))


def uniform_rules(
    targets: Sequence[float], max_rules: int, tolerance: float = 0.0, varying: int = ALL_BITS
) -> list[MaskRule]:
    """The closest table of at most `max_rules`, or the shortest that is within `tolerance`."""
    bits = bits_of(varying)
    ranked = sorted(range(len(targets)), key=lambda path: -targets[path])
    beam = [_only_wildcard(targets, path) for path in ranked[:_PATHS_TRIED]]
    greedy = beam[0]
    best = greedy
    rules = [MaskRule(0, 0, best.wildcard)]
    for _ in range(max_rules - 1):
        if best.deviation <= max(tolerance, _EXACT) or not beam:
            break
        greedy = min(_steps(greedy, 1, len(bits)), key=_total_error, default=greedy)
        successors = (step for table in beam for step in _steps(table, _PATHS_TRIED, len(bits)))
        steps = {_state(table): table for table in successors}
        beam = sorted(steps.values(), key=_squared_error)[:_BEAM_WIDTH]
        for table in sorted([greedy, *steps.values()], key=lambda table: table.deviation):
            if table.deviation >= best.deviation:
                break
            realised = _realise(table, bits)
            if realised:
                best = table
                rules = realised
    return rules


def _only_wildcard(targets: Sequence[float], wildcard: int) -> _Table:
    excess = [-target for target in targets]
    excess[wildcard] += 1
    return _Table(tuple(excess), wildcard, ())


def _steps(table: _Table, breadth: int, deepest: int) -> Iterator[_Table]:
    """Transfers between the paths furthest above and below, in sizes near their errors."""
    excess = table.excess
    order = sorted(range(len(excess)), key=excess.__getitem__)
    givers = order[::-1][:breadth]
    for giver, taker in itertools.product(givers, order[:breadth]):
        gap = excess[giver] - excess[taker]
        if gap > _EXACT:
            # Every size from the larger error down to the smaller does as much good, or nearly.
            first = max(1, math.floor(-math.log2(gap)))
            for depth in range(min(first, deepest), min(first + 3, deepest) + 1):
                if depth and 0.5**depth < gap:
                    yield table.after(_Transfer(depth, giver, taker))


def _total_error(table: _Table) -> float:
    return round(sum(map(abs, table.excess)), _DIGITS)


def _squared_error(table: _Table) -> float:
    return sum(error * error for error in table.excess)


def _state(table: _Table) -> tuple[float, ...]:
    return tuple(round(error, _DIGITS) for error in table.excess)


def _realise(table: _Table, bits: Sequence[int]) -> list[MaskRule] | None:
    """Carve the blocks out, the largest first, or return None if a path must give what it lacks."""
    rules = [MaskRule(0, 0, table.wildcard)]
    blocks = list(rules)
    for depth, giver, taker in sorted(table.transfers, key=lambda transfer: transfer.depth):
        owned = [block for block in blocks if block.path == giver]
        if not owned:
            return None
        block = max(owned, key=lambda block: block.mask)
        blocks.remove(block)
        mask = block.mask
        for bit in bits[mask.bit_count() : depth]:
            mask |= bit
            blocks.append(MaskRule(block.value | bit, mask, giver))
        blocks.append(MaskRule(block.value, mask, taker))
        rules.append(blocks[-1])
    return rules[::-1]
