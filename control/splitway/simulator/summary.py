"""Simulations, in tables and in words."""

from collections.abc import Iterator, Mapping, Sequence

from splitway.controller.core.subjects import Component
from splitway.model.events import EventResult
from splitway.simulator.engine.completion import Completion
from splitway.simulator.figures import (
    AT_LEAST,
    FLOW_SIZES,
    MEASURES,
    UNFINISHED_TITLE,
    figures,
    scale_remark,
    title_at_scale,
)
from splitway.simulator.results import Simulation
from splitway.simulator.run import sample_period


def plugin_faults(result: Simulation) -> list[str]:
    """What went wrong in a planner or a balancer. The figures are then not its own."""
    plugins = (str(Component.PLANNER), str(Component.BALANCER))
    warnings = (entry for entry in result.log if entry.level == "warning")
    return list(dict.fromkeys(entry.message for entry in warnings if entry.subject in plugins))


def summary_rows(results: Mapping[str, Simulation]) -> list[list[str]]:
    """One row for each figure: its title, and its value in each simulation of the same traffic."""
    runs = list(results.values())
    scale = runs[0].scenario.rate_scale
    columns = [figures(run) for run in runs]
    rows = []
    for measure in MEASURES:
        title = title_at_scale(measure.title, measure.unit, scale)
        rows.append([title, *(measure.text(column[measure.key]) for column in columns)])
    for size, flows in FLOW_SIZES.items():
        completions = [run.completions[size] for run in runs]
        if any(map(_flow_count, completions)):
            title = title_at_scale(f"{flows}: median, p99", "s", scale)
            rows.append([title, *map(_percentiles_text, completions)])
    completions = [run.completions["all"] for run in runs]
    if any(map(_flow_count, completions)):
        counts = (f"{times.unfinished:,} of {_flow_count(times):,}" for times in completions)
        rows.append([UNFINISHED_TITLE, *counts])
    for reason in sorted({reason for run in runs for reason in run.drops}):
        rows.append([f"Drops: {reason}", *(f"{run.drops.get(reason, 0):,}" for run in runs)])
    return rows


def remarks(results: Mapping[str, Simulation]) -> Iterator[str]:
    """The footnotes to `summary_rows`, which say what its figures are of."""
    scenario = next(iter(results.values())).scenario
    traffic = scenario.traffic
    yield (
        f"Means are from {traffic.warmup:g} s to {traffic.duration:g} s, "
        f"and the peak is of samples of {sample_period(scenario):.3g} s."
    )
    shown = (run.completions[name] for run in results.values() for name in FLOW_SIZES)
    if any(times.finished and times.p99 is None for times in shown):
        yield f"{AT_LEAST}marks a time that the unfinished flows could raise."
    if scenario.rate_scale != 1:
        yield scale_remark(scenario.rate_scale)


def unexplained_losses(results: Mapping[str, Simulation]) -> Iterator[str]:
    """The footnotes to `event_table`, on the losses that no event caused."""
    for name, result in results.items():
        of_events = sum(event.lost_packets for event in result.events)
        others = sum(result.packets.dropped.values()) - of_events
        if others > 0:
            run = f" under {name}" if len(results) > 1 else ""
            yield f"{others:,} more packets were lost{run}, where loss began before any event."


def event_table(
    results: Mapping[str, Sequence[EventResult]], rate_scale: float = 1.0
) -> tuple[list[str], list[list[str]]]:
    """The headers, and a row for each event with what it cost in each run."""
    headers = ["At", "Event"]
    for name in results:
        suffix = f", {name}" if len(results) > 1 else ""
        headers += [f"Lost packets{suffix}", title_at_scale("Outage", "s", rate_scale) + suffix]
    rows = []
    for outcomes in zip(*results.values(), strict=True):
        row = [f"{outcomes[0].at:g} s", outcomes[0].event]
        for outcome in outcomes:
            row += [f"{outcome.lost_packets:,}", _outage_text(outcome)]
        rows.append(row)
    return headers, rows


def _outage_text(event: EventResult) -> str:
    prefix = AT_LEAST if event.is_ongoing else ""
    return f"{prefix}{event.outage:.3f} s"


def _flow_count(times: Completion) -> int:
    return times.finished + times.unfinished


def _percentiles_text(times: Completion) -> str:
    if not times.finished:
        return "none finished"
    median = _time_text(times.median, times.median_at_least)
    p99 = _time_text(times.p99, times.p99_at_least)
    return f"{median}, {p99}"


def _time_text(seconds: float | None, at_least: float | None) -> str:
    return f"{AT_LEAST}{at_least:.3g} s" if seconds is None else f"{seconds:.3g} s"
