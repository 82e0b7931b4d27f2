"""Tuncer et al., section V: how the parameters shape a split, and four splits against hashing."""

import statistics
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from splitway.algorithms.masks.rules import Traffic, deviation, traffic_shares
from splitway.algorithms.masks.tuples import compile_tuples
from splitway.experiments.papers.findings import Cell, Findings, Table
from splitway.experiments.papers.mask_trials import (
    EIGHT_RULES,
    FLOOR,
    HASHING,
    ONE_RULE,
    TUPLES,
    Outcome,
    Trial,
    run_trial,
)
from splitway.experiments.workers.running import run_all
from splitway.model.intervals import confidence_95
from splitway.model.mask_tuple import MaskTuple
from splitway.model.progress import Progress
from splitway.traffic.backbone import Prefixes, backbone_flows, popular_prefixes
from splitway.views.drawing.figure import Figure

FLOWS = 1_000_000
FRESH_SAMPLES = 10
SEEDS = 3
SEEDS_WHEN_FULL = 10
HEAVY_HOSTS = 3

_Outcomes = Mapping[tuple[tuple[int, ...], str], Outcome]

# Table II: each scenario's ratios, then the shares in % by hashing and by hand-picked masks.
PAPER = {
    (50, 50): ((50.40, 49.60), (50.87, 49.13)),
    (5, 95): ((4.67, 95.33), (5.42, 94.58)),
    (25, 25, 25, 25): ((25.05, 24.39, 24.76, 25.80), (25.27, 24.20, 24.65, 25.88)),
    (5, 10, 25, 60): ((4.67, 10.60, 24.15, 60.58), (4.33, 10.74, 24.65, 60.28)),
}
_PAPERS_METHODS = "paper: hashing", "paper: tuples by hand"
# Table I: the settings, and the range of the one that each experiment varies.
SETTINGS = {"l": 10, "v": 3, "r": 2, "VH": 31}
EXPERIMENTS = {"VH": range(26, 33), "l": range(4, 14), "v": range(1, 10), "r": range(1, 5)}


def reproduce(
    seed: int,
    full: bool,
    progress: Progress,
    cluster: str | None = None,
    table: Prefixes | None = None,
) -> Findings:
    """Experiments 1 to 4 and Table II, on the paper's kind of traffic and on a skewed kind."""
    seeds = range(seed, seed + (SEEDS_WHEN_FULL if full else SEEDS))
    trials = [
        Trial(trial_seed, hosts, FLOWS, FRESH_SAMPLES, list(PAPER), table)
        for hosts in (0, HEAVY_HOSTS)
        for trial_seed in seeds
    ]
    outcomes = run_all(run_trial, trials, "Fitting masks", progress, cluster)
    usual = outcomes[: len(seeds)]
    skewed = outcomes[len(seeds) :]
    generator = np.random.default_rng(seed)
    flows = backbone_flows(popular_prefixes(generator, table), FLOWS, generator)
    experiments = list(_experiments(flows.traffic))
    return Findings(
        _headline(usual) | {f"skewed_{key}": value for key, value in _headline(skewed).items()},
        [
            Table("Experiments 1 to 4", experiments),
            Table("Table II", list(_table_ii(usual[0], seed))),
            Table("The worst of the four splits", _summary(usual)),
            Table("The same on skewed traffic (not in the paper)", _summary(skewed)),
        ],
        [
            f"Each figure is for the worst of the four splits. On the {FLOWS:,} fitted flows, the"
            f" headline has the worst of {len(seeds)} seeds. On fresh flows it has the mean over"
            f" {FRESH_SAMPLES} samples a seed. Its plain keys are for {ONE_RULE}.",
            "The floor sends each flow its way by chance, at exactly the ratios. Heavy-tailed sizes"
            " keep even that from the wanted shares of the bytes.",
            f"Skewed traffic goes to only {HEAVY_HOSTS} hosts in each prefix.",
            "The paper's prefix generator is not available, so "
            + ("these prefixes are synthetic." if table is None else "these come from the file."),
        ],
        [_beside_the_paper(usual), *(_by_parameter(name, experiments) for name in EXPERIMENTS)],
    )


def _fitted(outcomes: _Outcomes, method: str) -> float:
    """The worst split's deviation on the flows that were fitted, in points."""
    return max(_points(outcomes[ratios, method].shares, ratios) for ratios in PAPER)


def _fresh(outcomes: _Outcomes, method: str) -> float:
    """The worst split's deviation on fresh flows, in points, as a mean over the samples."""
    samples = zip(*(outcomes[ratios, method].fresh for ratios in PAPER), strict=True)
    return 100 * statistics.fmean(map(max, samples))


def _points(shares: Sequence[float], ratios: Sequence[int]) -> float:
    return 100 * deviation(shares, [ratio / 100 for ratio in ratios])


def _headline(trials: Sequence[_Outcomes]) -> dict[str, float]:
    keys = {
        "max_deviation_points": ONE_RULE,
        "max_deviation_points_8_rules": EIGHT_RULES,
        "hashing_max_deviation_points": HASHING,
    }
    fresh = {
        f"fresh_{key}": statistics.fmean(_fresh(trial, method) for trial in trials)
        for key, method in (keys | {"floor_points": FLOOR}).items()
    }
    fitted = {key: max(_fitted(trial, method) for trial in trials) for key, method in keys.items()}
    return fresh | fitted


def _summary(trials: Sequence[_Outcomes]) -> list[dict[str, Cell]]:
    floor = statistics.fmean(_fresh(trial, FLOOR) for trial in trials)
    rows: list[dict[str, Cell]] = []
    for method in (FLOOR, HASHING, TUPLES, ONE_RULE, EIGHT_RULES):
        fitted = [_fitted(trial, method) for trial in trials]
        fresh = [_fresh(trial, method) for trial in trials]
        rows.append(
            {
                "method": method,
                "fresh_points": statistics.fmean(fresh),
                "fresh_±_(95%)": confidence_95(fresh),
                "times_the_floor": statistics.fmean(fresh) / floor,
                "fitted_mean_points": statistics.fmean(fitted),
                "fitted_worst_points": max(fitted),
            }
        )
    return rows


def _table_ii(outcomes: _Outcomes, seed: int) -> Iterator[dict[str, Cell]]:
    for ratios, published in PAPER.items():
        for method in (HASHING, TUPLES, ONE_RULE, EIGHT_RULES):
            shares, fresh = outcomes[ratios, method]
            yield _row(ratios, method, shares, 100 * statistics.fmean(fresh), seed)
        for method, percent in zip(_PAPERS_METHODS, published, strict=True):
            yield _row(ratios, method, [share / 100 for share in percent], None, None)


def _row(
    ratios: Sequence[int], method: str, shares: Sequence[float], fresh: Cell, seed: Cell
) -> dict[str, Cell]:
    errors = [abs(100 * share - ratio) for share, ratio in zip(shares, ratios, strict=True)]
    return {
        "ratios": _name(ratios),
        "method": method,
        "split": " ".join(f"{100 * share:.2f}" for share in shares),
        "max_deviation_points": max(errors),
        "mean_deviation_points": statistics.fmean(errors),
        "fresh_deviation_points": fresh,
        "seed": seed,
    }


def _name(ratios: Sequence[int]) -> str:
    return "/".join(map(str, ratios))


def _beside_the_paper(trials: Sequence[_Outcomes]) -> Figure:
    series: dict[str, list[tuple[str, float]]] = {}
    for ratios, published in PAPER.items():
        for method, percent in zip(_PAPERS_METHODS, published, strict=True):
            points = _points([share / 100 for share in percent], ratios)
            series.setdefault(method, []).append((_name(ratios), points))
        for method in (HASHING, ONE_RULE, FLOOR):
            mean = float(np.mean([trial[ratios, method].fresh for trial in trials]))
            series.setdefault(f"{method}, fresh", []).append((_name(ratios), 100 * mean))
    return Figure("Table II: the worst path of each split", "split", "deviation (points)", series)


def _by_parameter(name: str, experiments: Sequence[Mapping[str, Cell]]) -> Figure:
    rows = [row for row in experiments if row["varies"] == name]
    series = {
        key: [(float(row["value"] or 0), float(row[f"{key}_percent"] or 0)) for row in rows]
        for key in ("measured", "uniform")
    }
    return Figure(f"Fig. 6: the share that one tuple matches, by {name}", name, "share (%)", series)


def _experiments(traffic: Traffic) -> Iterator[dict[str, Cell]]:
    for number, (name, values) in enumerate(EXPERIMENTS.items(), start=1):
        for value in values:
            given = SETTINGS | {name: value}
            vh = given["VH"]
            mask = MaskTuple.of_range(32 - given["l"], vh - given["v"], vh, given["r"])
            matched = traffic_shares(compile_tuples([(mask, 0)], 1), traffic, 2)[0]
            yield {
                "varies": name,
                "experiment": number,
                "value": value,
                "measured_percent": 100 * matched,
                "uniform_percent": 100 * mask.uniform_share,
            }
