"""Masks for switches in series, each fitted to the rows of a sample that would reach it."""

from collections.abc import Collection, Mapping

import numpy as np

from splitway.algorithms.masks.fitted import fitted_rules
from splitway.algorithms.masks.rules import ALL_BITS, Addresses, Floats, MaskRule, Traffic, paths_of
from splitway.algorithms.masks.series import Onward, upstream_first


def fitted_in_series(
    onward: Onward,
    addresses: Addresses,
    entering: Mapping[str, Floats],
    masking: Collection[str],
    max_rules: int,
    tolerance: float,
) -> dict[str, tuple[MaskRule, ...]]:
    """The rules of each `masking` node that has several paths, if any row reaches it.

    `entering` has each source's traffic for each of the `addresses`. The other nodes hash.
    """
    arriving = dict(entering)
    found = {}
    for node in upstream_first(onward):
        sizes = arriving.pop(node, None)
        if sizes is None or not sizes.any():
            continue
        shares = [share for _, share in onward[node]]
        paths = None
        if node in masking and len(shares) > 1:
            rows = Traffic(addresses, sizes)[np.flatnonzero(sizes)]
            found[node] = tuple(fitted_rules(shares, rows, max_rules, tolerance, ALL_BITS))
            paths = paths_of(found[node], addresses)
        for number, (head, share) in enumerate(onward[node]):
            part = sizes * share if paths is None else np.where(paths == number, sizes, 0.0)
            arriving[head] = arriving.get(head, 0) + part
    return found
