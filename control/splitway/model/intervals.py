"""Confidence intervals, for a mean over seeds."""

import math
import statistics
from collections.abc import Sequence

# Student's t for a two-sided 95% interval, by degrees of freedom from 1.
_T_95 = (12.706, 4.303, 3.182, 2.776, 2.571, 2.447, 2.365, 2.306, 2.262, 2.228)
_Z_95 = statistics.NormalDist().inv_cdf(0.975)


def confidence_95(values: Sequence[float]) -> float | None:
    """Half the width of the mean's 95% confidence interval, or None for a single value."""
    if len(values) < 2:
        return None
    return _student(len(values) - 1) * statistics.stdev(values) / math.sqrt(len(values))


def _student(freedom: int) -> float:
    """Student's t. Past the table, the Cornish-Fisher expansion is right to three decimals."""
    if freedom <= len(_T_95):
        return _T_95[freedom - 1]
    z = _Z_95
    terms = (
        (z**3 + z) / 4,
        (5 * z**5 + 16 * z**3 + 3 * z) / 96,
        (3 * z**7 + 19 * z**5 + 17 * z**3 - 15 * z) / 384,
    )
    return z + math.fsum(term / freedom**power for power, term in enumerate(terms, 1))
