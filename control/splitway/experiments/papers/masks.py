"""Tuncer et al., section V: how the parameters shape a split, and four splits against hashing."""

import statistics
import zlib
from collections.abc import Iterator, Sequence

import numpy as np

from splitway.experiments.papers.findings import Cell, Figure, Findings, Table
from splitway.masks.rules import Traffic, deviation, traffic_shares
from splitway.masks.solver import solve_masks
from splitway.masks.tuples import compile_tuples
from splitway.model.mask_tuple import MaskTuple
from splitway.model.progress import Progress
from splitway.splitting.bins import assign_bins
from splitway.traffic.backbone import Prefixes, backbone_flows, popular_prefixes

FLOWS = 1_000_000
BINS_A_PATH = 500
SEEDS_WHEN_FULL = 5
OURS = "one rule a path"

# Table II: each scenario's ratios, then the shares in % by hashing and by hand-picked masks.
PAPER = {
    (50, 50): ((50.40, 49.60), (50.87, 49.13)),
    (5, 95): ((4.67, 95.33), (5.42, 94.58)),
    (25, 25, 25, 25): ((25.05, 24.39, 24.76, 25.80), (25.27, 24.20, 24.65, 25.88)),
    (5, 10, 25, 60): ((4.67, 10.60, 24.15, 60.58), (4.33, 10.74, 24.65, 60.28)),
}
# Table I: the settings, and the range of the one that each experiment varies.
SETTINGS = {"l": 10, "v": 3, "r": 2, "VH": 31}
EXPERIMENTS = {"VH": range(26, 33), "l": range(4, 14), "v": range(1, 10), "r": range(1, 5)}


def reproduce(seed: int, full: bool, progress: Progress, table: Prefixes | None = None) -> Findings:
    """Experiments 1 to 4 and Table II, with `full` over several seeds."""
    rows: list[dict[str, Cell]] = []
    seeds = range(seed, seed + (SEEDS_WHEN_FULL if full else 1))
    for each in seeds:
        generator = np.random.default_rng(each)
        prefixes = popular_prefixes(generator, table)
        fitted, fresh = (backbone_flows(prefixes, FLOWS, generator).traffic for _ in range(2))
        if each == seed:
            experiments = list(_experiments(fitted))
        for done, ratios in enumerate(PAPER):
            progress("Fitting masks", (each - seed + done / len(PAPER)) / len(seeds))
            rows += [row | {"seed": each} for row in _scenario(ratios, fitted, fresh)]
    rows += [
        _row(ratios, f"paper: {method}", [share / 100 for share in shares], None) | {"seed": None}
        for ratios, results in PAPER.items()
        for method, shares in zip(("hashing", "tuples by hand"), results, strict=True)
    ]
    rows.sort(key=lambda row: [_name(ratios) for ratios in PAPER].index(str(row["ratios"])))

    def column(method: str, key: str) -> list[float]:
        return [float(row[key] or 0) for row in rows if row["method"] == method]

    return Findings(
        {
            "max_deviation_points": max(column(OURS, "max_deviation_points")),
            "fresh_max_deviation_points": statistics.fmean(column(OURS, "fresh_deviation_points")),
            "max_deviation_points_8_rules": max(column("8 rules", "max_deviation_points")),
            "hashing_max_deviation_points": max(column("CRC32", "max_deviation_points")),
        },
        [Table("Experiments 1 to 4", experiments), Table("Table II", rows)],
        [
            f"The headline is for {OURS}: the worst scenario on the fitted flows, and the mean of"
            f" the scenarios' worst deviations on {FLOWS:,} fresh flows.",
            "The paper's prefix generator is not available, so "
            + ("these prefixes are synthetic." if table is None else "these come from the file."),
        ],
        [
            Figure(
                f"Fig. 6: the share that one tuple matches, by {name}",
                name,
                "share (%)",
                {
                    key: [
                        (float(row["value"] or 0), float(row[f"{key}_percent"] or 0))
                        for row in experiments
                        if row["varies"] == name
                    ]
                    for key in ("measured", "uniform")
                },
            )
            for name in EXPERIMENTS
        ],
    )


def _experiments(traffic: Traffic) -> Iterator[dict[str, Cell]]:
    for number, (name, values) in enumerate(EXPERIMENTS.items(), start=1):
        for value in values:
            given = SETTINGS | {name: value}
            vh = given["VH"]
            mask = MaskTuple.of_range(32 - given["l"], vh - given["v"], vh, given["r"])
            yield {
                "varies": name,
                "experiment": number,
                "value": value,
                "measured_percent": 100
                * traffic_shares(compile_tuples([(mask, 0)], 1), traffic, 2)[0],
                "uniform_percent": 100 * mask.uniform_share,
            }


def _scenario(ratios: Sequence[int], fitted: Traffic, fresh: Traffic) -> Iterator[dict[str, Cell]]:
    yield _row(ratios, "CRC32", _hashed_shares(ratios, fitted), _hashed_shares(ratios, fresh))
    for method, split in {
        "one tuple a path": solve_masks(ratios, fitted, tuples=True),
        OURS: solve_masks(ratios, fitted, max_rules=len(ratios)),
        "8 rules": solve_masks(ratios, fitted, max_rules=8),
    }.items():
        yield _row(ratios, method, split.shares, traffic_shares(split.rules, fresh, len(ratios)))


def _row(
    ratios: Sequence[int], method: str, shares: Sequence[float], fresh: Sequence[float] | None
) -> dict[str, Cell]:
    targets = [ratio / 100 for ratio in ratios]
    errors = [abs(share - target) for share, target in zip(shares, targets, strict=True)]
    return {
        "ratios": _name(ratios),
        "method": method,
        "split": " ".join(f"{100 * share:.2f}" for share in shares),
        "max_deviation_points": 100 * max(errors),
        "mean_deviation_points": 100 * statistics.fmean(errors),
        "fresh_deviation_points": None if fresh is None else 100 * deviation(fresh, targets),
    }


def _name(ratios: Sequence[int]) -> str:
    return "/".join(map(str, ratios))


def _hashed_shares(ratios: Sequence[int], traffic: Traffic) -> list[float]:
    """Table-based hashing of the destination alone, as in the paper."""
    # CRC is affine, so two tables of half an address each give it for all rows at once.
    high, low = (
        np.array([zlib.crc32((n << s).to_bytes(4)) for n in range(65536)]) for s in (16, 0)
    )
    crcs = high[traffic.addresses >> 16] ^ low[traffic.addresses & 0xFFFF] ^ low[0]
    paths = np.array(assign_bins(dict(enumerate(ratios)), BINS_A_PATH * len(ratios)))
    return list(np.bincount(paths[crcs % len(paths)], traffic.sizes) / traffic.sizes.sum())
