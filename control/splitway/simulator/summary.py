"""Simulations, in tables and in words."""

from collections.abc import Iterator, Mapping, Sequence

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
    faults = (
        x for x in result.log if x.level == "warning" and x.subject in ("planner", "balancer")
    )
    return list(dict.fromkeys(entry.message for entry in faults))


def summary_rows(results: Mapping[str, Simulation]) -> list[list[str]]:
    """One row for each figure: its title, and its value in each simulation of the same traffic."""
    runs = list(results.values())
    scale = runs[0].scenario.rate_scale
    columns = [figures(run) for run in runs]
    rows = [
        [title_at_scale(f.title, f.unit, scale), *(f.text(each[f.key]) for each in columns)]
        for f in MEASURES
    ]
    for name, flows in FLOW_SIZES.items():
        times = [run.completions[name] for run in runs]
        if any(each.finished or each.unfinished for each in times):
            title = title_at_scale(f"{flows}: median, p99", "s", scale)
            rows.append([title, *map(_percentiles_text, times)])
    every_size = [run.completions["all"] for run in runs]
    if any(each.finished or each.unfinished for each in every_size):
        counts = (f"{x.unfinished:,} of {x.finished + x.unfinished:,}" for x in every_size)
        rows.append([UNFINISHED_TITLE, *counts])
    for reason in sorted({reason for run in runs for reason in run.drops}):
        rows.append([f"Drops: {reason}", *(f"{run.drops.get(reason, 0):,}" for run in runs)])
    return rows


def remarks(results: Mapping[str, Simulation]) -> Iterator[str]:
    """What the figures of `summary_rows` are of."""
    scenario = next(iter(results.values())).scenario
    traffic = scenario.traffic
    yield (
        f"Means are from {traffic.warmup:g} s to {traffic.duration:g} s, "
        f"and the peak is of samples of {sample_period(scenario):.3g} s."
    )
    shown = (run.completions[name] for run in results.values() for name in FLOW_SIZES)
    if any(each.finished and each.p99 is None for each in shown):
        yield f"{AT_LEAST}marks a time that the unfinished flows could raise."
    if scenario.rate_scale != 1:
        yield scale_remark(scenario.rate_scale)


def unexplained_losses(results: Mapping[str, Simulation]) -> Iterator[str]:
    """For the foot of `event_table`, whose rows may not have all the losses."""
    for name, result in results.items():
        of_events = sum(event.lost_packets for event in result.events)
        others = sum(result.packets.dropped.values()) - of_events
        if others > 0:
            run = f" under {name}" * (len(results) > 1)
            yield f"{others:,} more packets were lost{run}, where loss began before any event."


def event_table(
    results: Mapping[str, Sequence[EventResult]], rate_scale: float = 1.0
) -> tuple[list[str], list[list[str]]]:
    """The headers, and a row for each event with what it cost in each run."""
    names = [f", {name}" if len(results) > 1 else "" for name in results]
    costs = "Lost packets", title_at_scale("Outage", "s", rate_scale)
    headers = [f"{cost}{name}" for name in names for cost in costs]
    rows = [
        [f"{runs[0].at:g} s", runs[0].event]
        + [cell for each in runs for cell in (f"{each.lost_packets:,}", _outage_text(each))]
        for runs in zip(*results.values(), strict=True)
    ]
    return ["At", "Event", *headers], rows


def _outage_text(event: EventResult) -> str:
    return f"{AT_LEAST * event.is_ongoing}{event.outage:.3f} s"


def _percentiles_text(times: Completion) -> str:
    if not times.finished:
        return "none finished"
    pairs = (times.median, times.median_at_least), (times.p99, times.p99_at_least)
    return ", ".join(
        f"{AT_LEAST}{bound:.3g} s" if time is None else f"{time:.3g} s" for time, bound in pairs
    )
