"""The time and memory that fitting masks takes, and how well they fit a few heavy addresses."""

import time

import numpy as np

from benchmarks.measure import in_fresh_process
from splitway.algorithms.masks.solver import solve_masks
from splitway.cli.output import print_table, say
from splitway.traffic.backbone import backbone_flows, popular_prefixes

RATIOS = (5, 10, 25, 60)
HEAVY_ADDRESSES = 10


def fit(flows: int, heavy_share: float, rules: int) -> tuple[float, float]:
    """The least seconds of three fits, each with its held-out one, and the deviation."""
    generator = np.random.default_rng(0)
    traffic = backbone_flows(popular_prefixes(generator), flows, generator).traffic
    heavy = int(flows * heavy_share)
    servers = traffic.addresses[-HEAVY_ADDRESSES:] & ~np.uint32(0xFF) | 1
    traffic.addresses[:heavy] = np.resize(servers, heavy)
    times = []
    for _ in range(3):
        start = time.perf_counter()
        split = solve_masks(RATIOS, traffic, max_rules=rules)
        times.append(time.perf_counter() - start)
    return min(times), split.deviation


def main() -> None:
    """Print each case, and the cost of ten times the flows."""
    cases = [(10**6, 0, 4), (10**6, 0.5, 4), (10**6, 0.5, 8), (10**6, 0, 8), (10**7, 0, 8)]
    results = [in_fresh_process(fit, *case) for case in cases]
    rows = []
    times = []
    for (flows, heavy, rules), ((seconds, deviation), memory) in zip(cases, results, strict=True):
        costs = f"{seconds:.2f}", f"{memory:.0f}"
        rows.append((f"{flows:,}", f"{heavy:.0%}", str(rules), *costs, f"{100 * deviation:.4f}"))
        times.append(seconds)
    print_table(("Flows", "To ten addresses", "Rules", "Seconds", "MB", "Deviation (points)"), rows)
    say(f"Ten times the flows take {times[-1] / times[-2]:.1f} times as long.")


if __name__ == "__main__":
    main()
