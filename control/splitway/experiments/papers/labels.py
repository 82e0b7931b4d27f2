"""Duliński, Rzym and Chołda, section IV: global labels against reactive per-flow entries."""

import statistics
from collections.abc import Callable, Mapping, Sequence
from operator import attrgetter
from typing import Any, NamedTuple

from splitway.experiments.papers.findings import Cell, Findings, Table
from splitway.experiments.papers.label_runs import (
    EDGES,
    FLOW_SIZE,
    LONG_QUEUE,
    TRAFFIC,
    Case,
    Run,
    drawn_site,
    goodput_bound,
    run_case,
)
from splitway.experiments.workers.running import run_all
from splitway.model.intervals import confidence_95
from splitway.model.progress import Progress
from splitway.views.drawing.figure import Figure

DRAWS_WHEN_FULL = 20
DRAWS_OF_A_SWEEP = 2

Thresholds = tuple[float, float]  # congested and warning
BEST: Thresholds = (0.9, 0.4)
SPLITWAYS_BEST = {"routing": {"method": "spread"}}
BOUNDED_TREES = {"routing": {"kind": "congestion", "trees_per_egress": 3}, "release": "off"}
# What the paper leaves open, and what may keep TCP from filling the links.
EVEN_FLOWS = {"shape": 100}
VARIATIONS = {
    "536-byte segments, as ns-3 has by default": {"segment": 536, "window": 244},
    "all flows of about one size": EVEN_FLOWS,
}

# Table II: drops in %, Mbit/s, gain in %, flow entries at the edges, mean and most core labels.
PAPER: dict[Thresholds, tuple[float, ...]] = {
    (0.8, 0.4): (5.4, 1315.9, 32.2, 13377.6, 81.1, 92.6),
    (0.8, 0.5): (5.6, 1312.8, 31.9, 13741.1, 84.9, 96.5),
    (0.8, 0.6): (5.6, 1308.2, 31.4, 13951.9, 87.5, 99.8),
    (0.8, 0.7): (5.6, 1306.1, 31.2, 13922.1, 85.8, 99.1),
    (0.85, 0.4): (5.3, 1318.7, 32.5, 13139.1, 80.0, 91.0),
    (0.85, 0.5): (5.5, 1315.7, 32.2, 13497.9, 84.7, 96.7),
    (0.85, 0.6): (5.6, 1310.4, 31.7, 13776.9, 87.5, 100.1),
    (0.85, 0.7): (5.6, 1306.4, 31.3, 13837.7, 88.1, 101.5),
    (0.9, 0.4): (5.4, 1319.8, 32.6, 13133.6, 81.5, 93.0),
    (0.9, 0.5): (5.5, 1316.8, 32.3, 13392.9, 85.0, 97.3),
    (0.9, 0.6): (5.6, 1313.2, 31.9, 13617.3, 88.1, 100.7),
    (0.9, 0.7): (5.6, 1311.0, 31.7, 13673.4, 80.0, 102.5),
}
_TABLE_II = ("drops_percent", "mbit_s", "gain_percent", "edge_flows", "core_labels", "most_labels")
_PAPERS_MAX_FRI = dict(
    zip(
        PAPER,
        (99.55, 99.55, 99.54, 99.55, 99.55, 99.53, 99.52, 99.52, 99.54, 99.53, 99.52, 99.51),
        strict=True,
    )
)
_PAPERS_BASELINE = {"mbit_s": 995.3, "messages_s": 8476.74, "packet_ins_s": 4238.37}
_PAPERS_LABELS = {"mbit_s": 1319.8, "messages_s": 117, "packet_ins_s": 0}
_PAPERS_REDUCTION = 95.78
_AGAINST_THE_BASELINE = {
    "mbit_s": attrgetter("own.mbit_s"),
    "gain_percent": attrgetter("gain"),
    "of_bound_percent": attrgetter("of_bound"),
    "core_entries": attrgetter("own.core_entries"),
    "entry_reduction_percent": attrgetter("reduction"),
}


class Pair(NamedTuple):
    """A policy's run, the baseline's on the same flows, and the most goodput of any routing."""

    baseline: Run
    own: Run
    bound: float

    @property
    def gain(self) -> float:
        """The paper's RxGain, in %."""
        return 100 * (self.own.mbit_s / self.baseline.mbit_s - 1)

    @property
    def reduction(self) -> float:
        """The paper's CFRI, in %."""
        return 100 * (1 - self.own.core_entries / self.baseline.core_entries)

    @property
    def of_bound(self) -> float:
        """The goodput, in % of the bound."""
        return 100 * self.own.goodput / self.bound


def papers_policy(thresholds: Thresholds) -> dict[str, Any]:
    """In the paper, a flow keeps its label for life."""
    routing = {"kind": "congestion", "congested": thresholds[0], "warning": thresholds[1]}
    return {"routing": routing, "release": "off"}


def reproduce(seed: int, full: bool, progress: Progress, cluster: str | None = None) -> Findings:
    """One draw at the paper's best thresholds, or with `full` twenty, and the sweeps.

    The paper names no length of queue, so each draw runs with both that ns-3 may have given it.
    """
    draws = range(seed, seed + (DRAWS_WHEN_FULL if full else 1))
    few = draws[:DRAWS_OF_A_SWEEP]
    labels = papers_policy(BEST)
    long_queues = TRAFFIC.model_copy(update={"queue": LONG_QUEUE})
    wanted: dict[object, list[Case]] = {
        BEST: [Case(draw, labels, TRAFFIC) for draw in draws],
        "spread": [Case(draw, SPLITWAYS_BEST, TRAFFIC) for draw in draws],
        ("labels", LONG_QUEUE): [Case(draw, labels, long_queues) for draw in draws],
        ("spread", LONG_QUEUE): [Case(draw, SPLITWAYS_BEST, long_queues) for draw in draws],
    }
    if full:
        wanted["three trees an egress"] = [Case(draw, BOUNDED_TREES, TRAFFIC) for draw in few]
        for each in PAPER.keys() - {BEST}:
            wanted[each] = [Case(draw, papers_policy(each), TRAFFIC) for draw in few]
        for name, changes in VARIATIONS.items():
            wanted[name] = [Case(draw, labels, TRAFFIC.model_copy(update=changes)) for draw in few]
        wanted["spread, with flows of about one size"] = [
            Case(draw, SPLITWAYS_BEST, TRAFFIC.model_copy(update=EVEN_FLOWS)) for draw in few
        ]
    pairs = _with_baselines(wanted, progress, cluster)
    by_queue = {
        TRAFFIC.queue: (pairs[BEST], pairs["spread"]),
        LONG_QUEUE: (pairs["labels", LONG_QUEUE], pairs["spread", LONG_QUEUE]),
    }
    by_draw = _draw_rows(draws, *by_queue[TRAFFIC.queue])
    with_long_queues = _means(_draw_rows(draws, *by_queue[LONG_QUEUE]))
    headline = _means(by_draw) | {f"long_queue_{k}": mean for k, mean in with_long_queues.items()}
    swept = [each for each in PAPER if each in pairs]
    compared = {"the paper's labels": pairs[BEST], "spread": pairs["spread"]}
    if full:
        compared |= {
            f"{name}, on the first {len(few)} draws": each[: len(few)]
            for name, each in compared.items()
        }
        compared |= {k: v for k, v in pairs.items() if isinstance(k, str) and k not in compared}
    return Findings(
        headline,
        [
            Table("Table II", [row for each in swept for row in _table_ii(each, pairs[each])]),
            Table("Table III", _table_iii(pairs[BEST])),
            Table("Beyond the paper", [r for item in compared.items() for r in _beyond(*item)]),
            Table("Each draw of the edges", by_draw),
            Table(
                "Both lengths of queue",
                [row for queue, each in by_queue.items() for row in _queue_rows(queue, *each)],
            ),
        ],
        [
            f"A draw is the {EDGES} edges, which the paper gives only in a figure, and the flows."
            f" Table III has {len(draws)}; the other thresholds have {len(few) * full}.",
            f"As in the paper: {TRAFFIC.duration:g} s, flows of {FLOW_SIZE.mean / 1000:g} kB on"
            " average, entries that idle out after a second, and Mbit/s of all IP bytes received.",
            f"It does not give the segments, the window or the queues. They are {TRAFFIC.segment:,}"
            f" bytes, {TRAFFIC.window} and {TRAFFIC.queue}. TCP is Reno, with no delayed"
            " acknowledgements.",
            f"A device of ns-3 queues {TRAFFIC.queue} packets, and from 3.25 on a queue of"
            f" {LONG_QUEUE:,} stands in front of it. The last table has both lengths, and the"
            " figures named long_queue have the second.",
            "Drops are a share of all packets that hosts sent, acknowledgements included.",
            "The baseline's entries and packet-ins are counted by the switches' own flow tables.",
            "The bound is the most goodput that any routing could carry. `best` is the method"
            " spread, which is told the mean demands.",
        ],
        _figures(seed, pairs[BEST], pairs["spread"]),
    )


def _with_baselines(
    wanted: Mapping[object, Sequence[Case]], progress: Progress, cluster: str | None
) -> dict[object, list[Pair]]:
    own = [case for cases in wanted.values() for case in cases]
    cases = {repr(c): c for c in (*own, *(case._replace(policy=None) for case in own))}
    results = run_all(
        run_case, list(cases.values()), f"{len(cases)} simulations", progress, cluster
    )
    runs = dict(zip(cases, results, strict=True))

    def pair(case: Case) -> Pair:
        baseline = runs[repr(case._replace(policy=None))]
        return Pair(baseline, runs[repr(case)], goodput_bound(case.draw, case.traffic))

    return {name: list(map(pair, cases)) for name, cases in wanted.items()}


def _means(rows: Sequence[Mapping[str, float]]) -> dict[str, float]:
    return {key: statistics.fmean(row[key] for row in rows) for key in rows[0] if key != "draw"}


def _draw_rows(
    draws: Sequence[int], labels: Sequence[Pair], best: Sequence[Pair]
) -> list[dict[str, float]]:
    return [_draw_row(*each) for each in zip(draws, labels, best, strict=True)]


def _draw_row(draw: int, labels: Pair, best: Pair) -> dict[str, float]:
    baseline = labels.baseline
    return {
        "draw": draw,
        "core_entry_reduction_percent": labels.reduction,
        "control_message_reduction_percent": 100 * (1 - labels.own.messages / baseline.messages),
        "delivered_gain_percent": labels.gain,
        "lp_gain_percent": 100 * (labels.bound / baseline.goodput - 1),
        "best_core_entry_reduction_percent": best.reduction,
        "best_delivered_of_bound_percent": best.of_bound,
    }


def _ours(
    pairs: Sequence[Pair], columns: Mapping[str, Callable[[Pair], float] | None]
) -> list[dict[str, Cell]]:
    """A row of means, and one of their intervals if there are several draws."""
    values = {key: figure and list(map(figure, pairs)) for key, figure in columns.items()}
    kinds = {"Splitway": statistics.fmean} | ({"± (95%)": confidence_95} if pairs[1:] else {})
    return [
        {"source": source, **{key: of(each) if each else None for key, each in values.items()}}
        for source, of in kinds.items()
    ]


def _table_ii(thresholds: Thresholds, pairs: Sequence[Pair]) -> list[dict[str, Cell]]:
    names = "drops_percent", "mbit_s", None, "edge_flows", "core_entries", "most_core_entries"
    getters = [
        attrgetter(f"own.{name}" if name else "gain") for name in (*names, "max_fri_percent")
    ]
    keys = (*_TABLE_II, "max_fri_percent")
    theirs = dict(zip(keys, (*PAPER[thresholds], _PAPERS_MAX_FRI[thresholds]), strict=True))
    rows = _ours(pairs, dict(zip(keys, getters, strict=True)))
    rows.append({"source": "paper", **theirs})
    start: dict[str, Cell] = {"source": "", "congested": thresholds[0], "warning": thresholds[1]}
    return [start | row for row in rows]


def _table_iii(pairs: Sequence[Pair]) -> list[dict[str, Cell]]:
    def rows(mechanism: str, side: str, theirs: Mapping[str, float]) -> list[dict[str, Cell]]:
        is_own = side == "own"
        columns: dict[str, Callable[[Pair], float] | None] = {
            "mbit_s": attrgetter(f"{side}.mbit_s"),
            "messages_s": attrgetter(f"{side}.messages"),
            "packet_ins_s": lambda pair: sum(getattr(pair, side).packet_ins.values()),
            "core_entries": attrgetter(f"{side}.core_entries"),
            "entry_reduction_percent": attrgetter("reduction") if is_own else None,
        }
        # The baseline's entries follow from the reduction that the paper reports.
        entries = PAPER[BEST][4] / (1 if is_own else 1 - _PAPERS_REDUCTION / 100)
        paper: dict[str, Cell] = {"source": "paper", **theirs, "core_entries": entries}
        paper["entry_reduction_percent"] = _PAPERS_REDUCTION if is_own else None
        return [{"mechanism": mechanism, **row} for row in (*_ours(pairs, columns), paper)]

    return rows("reactive", "baseline", _PAPERS_BASELINE) + rows("labels", "own", _PAPERS_LABELS)


def _beyond(name: str, pairs: Sequence[Pair]) -> list[dict[str, Cell]]:
    return [{"case": name, **row} for row in _ours(pairs, _AGAINST_THE_BASELINE)]


def _queue_rows(queue: int, labels: Sequence[Pair], best: Sequence[Pair]) -> list[dict[str, Cell]]:
    mechanisms = {
        "reactive": [pair._replace(own=pair.baseline) for pair in labels],
        "labels": labels,
        "spread": best,
    }
    columns = _AGAINST_THE_BASELINE | {"drops_percent": attrgetter("own.drops_percent")}
    return [
        {"mechanism": name, "source": row["source"], "queue": queue, **row}
        for name, pairs in mechanisms.items()
        for row in _ours(pairs, columns)
    ]


def _figures(draw: int, labels: Sequence[Pair], best: Sequence[Pair]) -> list[Figure]:
    """Those over time and by node are of the first draw. Edges come first, and have a star."""
    (baseline, own, _) = labels[0]
    site = drawn_site(draw)
    edges = site.wiring.hosts_at
    nodes = sorted(site.network.nodes, key=lambda node: node not in edges)

    def by_node(values: Mapping[str, float]) -> list[tuple[str | float, float]]:
        return [(node + "*" * (node in edges), values[node]) for node in nodes]

    def means(figure: str) -> list[tuple[str | float, float]]:
        runs = {
            "reactive": [pair.baseline for pair in labels],
            "labels": [pair.own for pair in labels],
            "spread": [pair.own for pair in best],
        }
        return [(k, statistics.fmean(map(attrgetter(figure), each))) for k, each in runs.items()]

    def papers(*values: float) -> list[tuple[str | float, float]]:
        return list(zip(("reactive", "labels"), values, strict=True))

    entries = PAPER[BEST][4]
    return [
        Figure(
            "Fig. 8: flows pinned at the edges, and labels on a core switch",
            "time (s)",
            "entries",
            {
                "flows": [(each.time, each.edge_flows) for each in own.timeline],
                "labels": [(each.time, each.core_entries) for each in own.timeline],
            },
        ),
        Figure(
            "Fig. 9: entries on each switch",
            "switch (* is an edge)",
            "entries",
            {"reactive": by_node(baseline.entries), "labels": by_node(own.entries)},
        ),
        Figure(
            "Fig. 10: entries on an average core switch",
            "mechanism",
            "entries",
            {
                "Splitway": means("core_entries"),
                "paper": papers(entries / (1 - _PAPERS_REDUCTION / 100), entries),
            },
        ),
        Figure(
            "Fig. 11: the baseline's packet-ins from each switch",
            "switch (* is an edge)",
            "packet-ins a second",
            {"reactive": by_node(baseline.packet_ins)},
        ),
        Figure(
            "Table III: traffic received",
            "mechanism",
            "Mbit/s",
            {
                "Splitway": means("mbit_s"),
                "paper": papers(_PAPERS_BASELINE["mbit_s"], _PAPERS_LABELS["mbit_s"]),
            },
        ),
    ]
