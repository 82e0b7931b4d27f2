"""Divides a move of many LSPs into batches, between which a repair can be made."""

from collections.abc import Collection, Iterator, Mapping, Set

from splitway.algorithms.labels.allocator import LabelAllocator
from splitway.algorithms.labels.fec import EgressFec, Fec, PathFec
from splitway.algorithms.labels.paths import Lsp

BATCH_SIZE = 5000
"""The pairs of a label and a switch that are written at once, each with about four entries."""

_BEHIND_A_LINK = 0.3  # roughly the part of its nodes whose backup trees cross a busy link


def is_large(switches: int, egresses: int) -> bool:
    """Whether a new label for every egress is more than one batch."""
    return switches * egresses > BATCH_SIZE


def labels_a_batch(switches: int) -> int:
    """How many labels, each at every switch, make a batch."""
    return max(BATCH_SIZE // switches, 1)


def batches(
    allocator: LabelAllocator,
    wanted: Mapping[Fec, Lsp],
    excluded: Set[int],
    stale: Collection[str],
) -> Iterator[dict[Fec, Lsp]]:
    """The parts of `wanted` to install before the whole of it, which is left as the last batch.

    Each has every explicit path, and all the LSPs of some egresses. Those with a broken LSP come
    first, and then the `stale` ones, whose detours still count on links that are now excluded.
    """
    paths: dict[Fec, Lsp] = {}
    by_egress: dict[str, dict[Fec, Lsp]] = {}
    for fec, lsp in wanted.items():
        if isinstance(fec, PathFec):
            paths[fec] = lsp
        else:
            by_egress.setdefault(fec.egress, {})[fec] = lsp

    def urgency(egress: str) -> tuple[bool, bool]:
        present = allocator.lsp_for(EgressFec(egress))
        return bool(present and excluded.isdisjoint(present.links)), egress not in stale

    batch = dict(paths)
    size = 0.0
    for egress in sorted(by_egress, key=urgency):
        lsps = by_egress[egress]
        work: float = sum(
            len(lsp.shares) for fec, lsp in lsps.items() if allocator.lsp_for(fec) != lsp
        )
        if egress in stale:
            work += _BEHIND_A_LINK * max(len(lsp.shares) for lsp in lsps.values())
        if work and size and size + work > BATCH_SIZE:
            yield batch
            batch = dict(paths)
            size = 0.0
        if work:
            batch |= lsps
            size += work
