"""Simulations, in tables and in words."""

from collections.abc import Callable, Iterator, Mapping, Sequence

from splitway.controller.core.subjects import Component
from splitway.model.events import EventResult
from splitway.notes import some
from splitway.simulator.completion import STATISTICS, Completion
from splitway.simulator.drop_summary import silence_remarks
from splitway.simulator.figures import (
    AT_LEAST,
    FLOW_SIZES,
    MEASURES,
    NOT_MEASURED,
    UNFINISHED_TITLE,
    figures,
    marking_threshold,
    scale_remark,
    sizes_to_show,
    tcp_name,
    tcp_remark,
    title_at_scale,
)
from splitway.simulator.program_log import Logged
from splitway.simulator.results import Simulation
from splitway.simulator.run import sample_period
from splitway.units.times import exact_time_text, three_digits, time_text

_STATEMENTS_SHOWN = 5
_MESSAGES_SHOWN = 3


def plugin_faults(result: Simulation) -> list[str]:
    """What went wrong in a plug-in. The figures are then not its own."""
    plugins = (str(Component.PLANNER), str(Component.BALANCER), str(Component.CONTROLLER))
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
        cells = [measure.text(column[measure.key]) for column in columns]
        if set(cells) != {NOT_MEASURED}:
            rows.append([title, *cells])
    rows += _completion_rows(runs)
    completions = [run.completions["all"] for run in runs]
    if any(map(_flow_count, completions)):
        counts = (f"{times.unfinished:,} of {_flow_count(times):,}" for times in completions)
        rows.append([UNFINISHED_TITLE, *counts])
    if runs[0].scenario.traffic.marking_threshold is not None or any(r.ecn_marked for r in runs):
        rows.append(["Packets marked by ECN", *(f"{run.ecn_marked:,}" for run in runs)])
    for reason in sorted({reason for run in runs for reason in run.drops}):
        rows.append([f"Drops: {reason}", *(f"{run.drops.get(reason, 0):,}" for run in runs)])
    return rows + list(_recorded_rows(runs))


def _recorded_rows(runs: Sequence[Simulation]) -> Iterator[list[str]]:
    """The figures that controllers have recorded of their own."""

    def number(value: float) -> str:
        return three_digits(value) if abs(value) >= 1 else f"{value:.3g}"

    def cell(run: Simulation, name: str) -> str:
        if name not in run.recorded:
            return ""
        tally = run.recorded[name].tally(run.scenario.traffic)
        return f"{number(tally.mean)} / {number(tally.max)} / {tally.count:,}"

    for name in dict.fromkeys(name for run in runs for name in run.recorded):
        yield [f"{name}: mean / max / count", *(cell(run, name) for run in runs)]


def _completion_rows(runs: Sequence[Simulation]) -> Iterator[list[str]]:
    """The completion times by size, and then the slowdowns."""
    scale = runs[0].scenario.rate_scale
    sizes = sizes_to_show(
        {size: _flow_count(flows) for size, flows in run.completions.items()} for run in runs
    )
    for subject, suffix, text in (
        ("Flows", "", time_text),
        ("Slowdown", "_slowdown", three_digits),
    ):
        for size in sizes:
            title = f"{subject} {FLOW_SIZES[size]}: {' / '.join(STATISTICS)}"
            cells = (_statistics_text(run.completions[size], suffix, text) for run in runs)
            yield [title_at_scale(title, "s", scale), *cells]


def remarks(results: Mapping[str, Simulation]) -> Iterator[str]:
    """The footnotes to `summary_rows`, which say what its figures are of."""
    scenario = next(iter(results.values())).scenario
    traffic = scenario.traffic
    yield from silence_remarks(results)
    yield (
        f"Means are from {exact_time_text(traffic.warmup)} to {exact_time_text(traffic.duration)}, "
        f"and the peak is of samples of {exact_time_text(sample_period(scenario))}."
    )
    tcp = tcp_name(scenario)
    if tcp:
        yield tcp_remark([tcp])
    yield from _marking_remarks(results)
    yield from _program_remarks(results)
    shown = (run.completions["all"] for run in results.values())
    if any(flows.finished and flows.unfinished for flows in shown):
        yield f"{AT_LEAST}marks a figure that the unfinished flows could raise."
    if scenario.rate_scale != 1:
        yield scale_remark(scenario.rate_scale)


def _marking_remarks(results: Mapping[str, Simulation]) -> Iterator[str]:
    threshold = next(iter(results.values())).scenario.traffic.marking_threshold
    if threshold is None:
        return
    marking = [name for name, result in results.items() if marking_threshold(result) is not None]
    if marking:
        under = "" if len(marking) == len(results) else f" under {some(marking)}"
        yield f"Switches mark ECN from a queue of {threshold:,} packets{under}."
    if len(marking) < len(results):
        yield "A program marks ECN by its own rule, if at all: ecn_threshold does not reach it."


def _program_remarks(results: Mapping[str, Simulation]) -> Iterator[str]:
    for name, result in results.items():
        found = result.program
        under = f" under {name}" if len(results) > 1 else ""
        if found and found.copies:
            yield (
                f"The switches made {found.copies:,} copies{under}, and hosts took "
                f"{found.duplicates:,} duplicates. Each packet counts once."
            )
        if found and found.other_frames_sent:
            yield (
                f"Of {found.other_frames_sent:,} frames beside the flows{under}, "
                f"{found.other_frames_received:,} reached a host or the controller."
            )
        if found:
            yield from _logged_remarks(found.logged, under)


def _logged_remarks(statements: Sequence[Logged], under: str) -> Iterator[str]:
    for logged in statements[:_STATEMENTS_SHOWN]:
        times = "once" if logged.times == 1 else f"{logged.times:,} times"
        yield f"log_msg at {logged.source} ran {times}{under}, first:"
        for said in logged.first[:_MESSAGES_SHOWN]:
            yield f"  {said.time:.6f} s  {said.switch}  {said.text}"
    if len(statements) > _STATEMENTS_SHOWN:
        yield f"--json has the messages of all {len(statements)} statements that ran."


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
        row = [exact_time_text(outcomes[0].at), outcomes[0].event]
        for outcome in outcomes:
            row += [f"{outcome.lost_packets:,}", _outage_text(outcome)]
        rows.append(row)
    return headers, rows


def _outage_text(event: EventResult) -> str:
    prefix = AT_LEAST if event.is_ongoing else ""
    return prefix + time_text(event.outage)


def _flow_count(times: Completion) -> int:
    return times.finished + times.unfinished


def _statistics_text(flows: Completion, suffix: str, text: Callable[[float], str]) -> str:
    if not flows.finished:
        return "none finished"
    readings = (flows.reading(name + suffix) for name in STATISTICS)
    return " / ".join((AT_LEAST if is_bound else "") + text(value) for value, is_bound in readings)
