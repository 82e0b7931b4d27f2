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


class TableIIRow(NamedTuple):
    """The paper's figures for one pair of thresholds. The names are our table's columns."""

    drops_percent: float
    mbit_s: float
    gain_percent: float
    edge_flows: float
    core_labels: float
    most_labels: float
    max_fri_percent: float


PAPER = {
    (0.8, 0.4): TableIIRow(5.4, 1315.9, 32.2, 13377.6, 81.1, 92.6, 99.55),
    (0.8, 0.5): TableIIRow(5.6, 1312.8, 31.9, 13741.1, 84.9, 96.5, 99.55),
    (0.8, 0.6): TableIIRow(5.6, 1308.2, 31.4, 13951.9, 87.5, 99.8, 99.54),
    (0.8, 0.7): TableIIRow(5.6, 1306.1, 31.2, 13922.1, 85.8, 99.1, 99.55),
    (0.85, 0.4): TableIIRow(5.3, 1318.7, 32.5, 13139.1, 80.0, 91.0, 99.55),
    (0.85, 0.5): TableIIRow(5.5, 1315.7, 32.2, 13497.9, 84.7, 96.7, 99.53),
    (0.85, 0.6): TableIIRow(5.6, 1310.4, 31.7, 13776.9, 87.5, 100.1, 99.52),
    (0.85, 0.7): TableIIRow(5.6, 1306.4, 31.3, 13837.7, 88.1, 101.5, 99.52),
    (0.9, 0.4): TableIIRow(5.4, 1319.8, 32.6, 13133.6, 81.5, 93.0, 99.54),
    (0.9, 0.5): TableIIRow(5.5, 1316.8, 32.3, 13392.9, 85.0, 97.3, 99.53),
    (0.9, 0.6): TableIIRow(5.6, 1313.2, 31.9, 13617.3, 88.1, 100.7, 99.52),
    (0.9, 0.7): TableIIRow(5.6, 1311.0, 31.7, 13673.4, 80.0, 102.5, 99.51),
}
_OUR_TABLE_II = {
    "drops_percent": attrgetter("own.drops_percent"),
    "mbit_s": attrgetter("own.mbit_s"),
    "gain_percent": attrgetter("gain"),
    "edge_flows": attrgetter("own.edge_flows"),
    "core_labels": attrgetter("own.core_entries"),
    "most_labels": attrgetter("own.most_core_entries"),
    "max_fri_percent": attrgetter("own.max_fri_percent"),
}
_PAPERS_BASELINE = {"mbit_s": 995.3, "messages_s": 8476.74, "packet_ins_s": 4238.37}
_PAPERS_LABELS = {"mbit_s": 1319.8, "messages_s": 117, "packet_ins_s": 0}
_PAPERS_REDUCTION = 95.78
_PAPERS_CORE_LABELS = PAPER[BEST].core_labels
# The baseline's entries follow from the reduction that the paper reports.
_PAPERS_CORE_ENTRIES = _PAPERS_CORE_LABELS / (1 - _PAPERS_REDUCTION / 100)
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
    """The `policy` section for the paper's mechanism, in which a flow keeps its label for life."""
    congested, warning = thresholds
    routing = {"kind": "congestion", "congested": congested, "warning": warning}
    return {"routing": routing, "release": "off"}


def reproduce(seed: int, full: bool, progress: Progress, cluster: str | None = None) -> Findings:
    """One draw at the paper's best thresholds, or with `full` twenty, and the sweeps.

    The paper names no length of queue, so each draw runs with both that ns-3 may have given it.
    """
    draws = range(seed, seed + (DRAWS_WHEN_FULL if full else 1))
    few = draws[:DRAWS_OF_A_SWEEP] if full else range(0)
    pairs = _with_baselines(_cases(draws, few), progress, cluster)
    by_queue = {
        TRAFFIC.queue: (pairs[BEST], pairs["spread"]),
        LONG_QUEUE: (pairs["labels", LONG_QUEUE], pairs["spread", LONG_QUEUE]),
    }
    by_draw = _draw_rows(draws, *by_queue[TRAFFIC.queue])
    with_long_queues = _means(_draw_rows(draws, *by_queue[LONG_QUEUE]))
    headline = _means(by_draw)
    headline |= {f"long_queue_{key}": mean for key, mean in with_long_queues.items()}
    table_ii = [row for swept in PAPER if swept in pairs for row in _table_ii(swept, pairs[swept])]
    queue_rows = [row for queue, runs in by_queue.items() for row in _queue_rows(queue, *runs)]
    tables = [
        Table("Table II", table_ii),
        Table("Table III", _table_iii(pairs[BEST])),
        Table("Beyond the paper", _beyond_the_paper(pairs, few)),
        Table("Each draw of the edges", by_draw),
        Table("Both lengths of queue", queue_rows),
    ]
    figures = _figures(seed, pairs[BEST], pairs["spread"])
    return Findings(headline, tables, _notes(len(draws), len(few)), figures)


def _cases(draws: range, few: range) -> dict[object, list[Case]]:
    """The cases to run, by their thresholds or their name. The sweeps have only `few` draws."""
    labels = papers_policy(BEST)
    long_queues = TRAFFIC.model_copy(update={"queue": LONG_QUEUE})
    cases: dict[object, list[Case]] = {
        BEST: [Case(draw, labels, TRAFFIC) for draw in draws],
        "spread": [Case(draw, SPLITWAYS_BEST, TRAFFIC) for draw in draws],
        ("labels", LONG_QUEUE): [Case(draw, labels, long_queues) for draw in draws],
        ("spread", LONG_QUEUE): [Case(draw, SPLITWAYS_BEST, long_queues) for draw in draws],
    }
    if not few:
        return cases
    cases["three trees an egress"] = [Case(draw, BOUNDED_TREES, TRAFFIC) for draw in few]
    for thresholds in PAPER.keys() - {BEST}:
        cases[thresholds] = [Case(draw, papers_policy(thresholds), TRAFFIC) for draw in few]
    for name, changes in VARIATIONS.items():
        cases[name] = [Case(draw, labels, TRAFFIC.model_copy(update=changes)) for draw in few]
    even = TRAFFIC.model_copy(update=EVEN_FLOWS)
    cases["spread, with flows of about one size"] = [
        Case(draw, SPLITWAYS_BEST, even) for draw in few
    ]
    return cases


def _notes(draws: int, draws_of_a_sweep: int) -> list[str]:
    return [
        f"A draw is the {EDGES} edges, which the paper gives only in a figure, and the flows."
        f" Table III has {draws}; the other thresholds have {draws_of_a_sweep}.",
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
    ]


def _with_baselines(
    wanted: Mapping[object, Sequence[Case]], progress: Progress, cluster: str | None
) -> dict[object, list[Pair]]:
    """Run each case, and the baseline on the same flows."""
    own = [case for cases in wanted.values() for case in cases]
    baselines = [case._replace(policy=None) for case in own]
    # Cases share baselines, and are not hashable.
    cases = {repr(case): case for case in own + baselines}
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
    return [_draw_row(*columns) for columns in zip(draws, labels, best, strict=True)]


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
    summaries: dict[str, Callable[[list[float]], Cell]] = {"Splitway": statistics.fmean}
    if len(pairs) > 1:
        summaries["± (95%)"] = confidence_95
    rows = []
    for source, summarise in summaries.items():
        row: dict[str, Cell] = {"source": source}
        for key, figure in columns.items():
            row[key] = summarise([figure(pair) for pair in pairs]) if figure else None
        rows.append(row)
    return rows


def _table_ii(thresholds: Thresholds, pairs: Sequence[Pair]) -> list[dict[str, Cell]]:
    rows = _ours(pairs, _OUR_TABLE_II)
    rows.append({"source": "paper", **PAPER[thresholds]._asdict()})
    congested, warning = thresholds
    first_columns: dict[str, Cell] = {"source": "", "congested": congested, "warning": warning}
    return [first_columns | row for row in rows]


def _table_iii(pairs: Sequence[Pair]) -> list[dict[str, Cell]]:
    columns: dict[str, Callable[[Pair], float] | None] = {
        "mbit_s": attrgetter("own.mbit_s"),
        "messages_s": attrgetter("own.messages"),
        "packet_ins_s": lambda pair: sum(pair.own.packet_ins.values()),
        "core_entries": attrgetter("own.core_entries"),
        "entry_reduction_percent": attrgetter("reduction"),
    }
    reactive = _ours(_baselines_alone(pairs), columns | {"entry_reduction_percent": None})
    reactive.append(
        {
            "source": "paper",
            **_PAPERS_BASELINE,
            "core_entries": _PAPERS_CORE_ENTRIES,
            "entry_reduction_percent": None,
        }
    )
    labels = _ours(pairs, columns)
    labels.append(
        {
            "source": "paper",
            **_PAPERS_LABELS,
            "core_entries": _PAPERS_CORE_LABELS,
            "entry_reduction_percent": _PAPERS_REDUCTION,
        }
    )
    mechanisms = {"reactive": reactive, "labels": labels}
    return [{"mechanism": name, **row} for name, rows in mechanisms.items() for row in rows]


def _baselines_alone(pairs: Sequence[Pair]) -> list[Pair]:
    """Each baseline in the policy's place, so that the same columns describe it."""
    return [pair._replace(own=pair.baseline) for pair in pairs]


def _beyond_the_paper(pairs: Mapping[object, list[Pair]], few: range) -> list[dict[str, Cell]]:
    """Both mechanisms, and any variations beside the same `few` draws of those two."""
    compared = {"the paper's labels": pairs[BEST], "spread": pairs["spread"]}
    if few:
        for name, runs in list(compared.items()):
            compared[f"{name}, on the first {len(few)} draws"] = runs[: len(few)]
        for key, runs in pairs.items():
            if isinstance(key, str):
                compared.setdefault(key, runs)
    return [
        {"case": name, **row}
        for name, runs in compared.items()
        for row in _ours(runs, _AGAINST_THE_BASELINE)
    ]


def _queue_rows(queue: int, labels: Sequence[Pair], best: Sequence[Pair]) -> list[dict[str, Cell]]:
    mechanisms = {
        "reactive": _baselines_alone(labels),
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
    """The paper's figures. Those over time and by node are of the first draw."""
    baseline, own, _ = labels[0]
    site = drawn_site(draw)
    edges = site.wiring.hosts_at
    nodes = sorted(site.network.nodes, key=lambda node: node not in edges)

    def by_node(values: Mapping[str, float]) -> list[tuple[str | float, float]]:
        return [(f"{node}*" if node in edges else node, values[node]) for node in nodes]

    def means(figure: str) -> list[tuple[str | float, float]]:
        runs = {
            "reactive": [pair.baseline for pair in labels],
            "labels": [pair.own for pair in labels],
            "spread": [pair.own for pair in best],
        }
        value_of = attrgetter(figure)
        return [(name, statistics.fmean(map(value_of, runs[name]))) for name in runs]

    def papers(*values: float) -> list[tuple[str | float, float]]:
        return list(zip(("reactive", "labels"), values, strict=True))

    return [
        Figure(
            "Fig. 8: flows pinned at the edges, and labels on a core switch",
            "time (s)",
            "entries",
            {
                "flows": [(moment.time, moment.edge_flows) for moment in own.timeline],
                "labels": [(moment.time, moment.core_entries) for moment in own.timeline],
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
                "paper": papers(_PAPERS_CORE_ENTRIES, _PAPERS_CORE_LABELS),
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
