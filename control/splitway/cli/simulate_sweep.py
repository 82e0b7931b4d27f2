"""What `splitway simulate` does when it is given seeds, keys to vary, a CSV file or a cluster."""

import functools
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from splitway.cli import output
from splitway.cli.loading import scale_for, scale_for_simulation, scaled_to_fit, with_saved_plan
from splitway.cli.progress import show_progress
from splitway.errors import InputError
from splitway.experiments.sweeps import summary
from splitway.experiments.sweeps.grid import Task, Varied, grid_notes, make_grid
from splitway.experiments.sweeps.run import Run, Sweep
from splitway.experiments.sweeps.sheet import check_replaceable, sheet
from splitway.formats.exports.files import write_file
from splitway.formats.scenarios.changes import Changes
from splitway.formats.scenarios.policies import comparison_notes
from splitway.formats.scenarios.reading import load_scenario
from splitway.model.scenario import Scenario

_REST_BETWEEN_WRITES = 20  # times as long as one took


class Inputs(NamedTuple):
    """A scenario's file, and the options that replace parts of it."""

    source: str
    demands: Path | None
    plan: Path | None
    program: Path | None
    controller: str | None


def load_grid(
    inputs: Inputs, policies: Sequence[str], varied: Varied, seeds: range, link_rate: str | None
) -> list[Task]:
    """Load every run's scenario. All are scaled by one factor, so that they can be compared."""
    for key in ("program", "controller"):
        if key in varied and getattr(inputs, key):
            raise InputError(f"--{key}", f"it would replace each {key} of --vary; leave it out")
    left_out: list[str] = []

    @functools.cache
    def read(seed: int, changes: tuple[tuple[str, str], ...]) -> Scenario:
        loaded = load_scenario(
            inputs.source,
            demands=inputs.demands,
            seed=seed,
            changes=dict(changes),
            program=inputs.program,
            controller=inputs.controller,
        )
        left_out.extend(comparison_notes(loaded, policies))
        return with_saved_plan(loaded, inputs.plan)

    def load(seed: int, changes: Changes) -> Scenario:
        return read(seed, tuple(changes.items()))

    grid = make_grid(load, policies, varied, seeds)
    output.note_all(grid_notes(grid))
    output.note_all(dict.fromkeys(left_out))
    if link_rate:
        scale = scale_for(grid[0].scenario, link_rate)
        return [Task(point, scenario.scaled(scale)) for point, scenario in grid]
    scale = scale_for_simulation(task.scenario for task in grid)
    return [Task(point, scaled_to_fit(scenario, scale)) for point, scenario in grid]


def run_grid(
    grid: Sequence[Task], csv: Path | None, cluster: str | None, is_fresh: bool
) -> list[Run]:
    """Simulate the runs that are not finished yet. The CSV grows as they finish."""
    if csv:
        check_replaceable(csv)
    sweep = Sweep(grid, is_fresh)
    next_write = 0.0
    if sweep.runs:
        finished = f"{len(sweep.runs):,} of the {len(grid):,} runs were finished earlier"
        output.complain("note", f"{finished}; --fresh repeats them")

    def write(is_last: bool = False) -> None:
        nonlocal next_write
        is_due = is_last or time.monotonic() >= next_write
        if not (csv and is_due):
            return
        runs = sweep.runs
        if runs:
            started = time.monotonic()
            write_file(csv, sheet(runs))
            next_write = time.monotonic() + _REST_BETWEEN_WRITES * (time.monotonic() - started)

    try:
        with show_progress() as progress:
            sweep.finish(progress, cluster, write)
    finally:
        write(is_last=True)
    for point, result in sweep.runs:
        for fault in result["plugin_faults"]:
            output.complain("warning", f"{point}: {fault}")
    return sweep.runs


def print_sweep(runs: Sequence[Run], name: str, as_json: bool, report: Path | None) -> None:
    """Print the means, and write the report."""
    if as_json:
        output.print_json(summary.as_json(runs))
    else:
        for title, headers, rows in summary.tables(runs):
            if title:
                output.say(title)
            output.print_table(headers, rows)
        for line in summary.remarks(runs):
            output.say(line)
    if report:
        from splitway.experiments.sweeps.report import sweep_report

        output.write_report(report, sweep_report(name, runs))
