"""A sweep for a program or a notebook: Python's values in, and columns out."""

import functools
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

from splitway.errors import InputError
from splitway.experiments.sweeps.grid import Task, Varied, grid_notes, make_grid
from splitway.experiments.sweeps.run import Sweep
from splitway.experiments.sweeps.sheet import columns
from splitway.formats.scenarios.changes import Changes
from splitway.formats.scenarios.policies import OWN_POLICY, comparison_notes
from splitway.formats.scenarios.reading import load_scenario
from splitway.formats.scenarios.sources import Source, reusable
from splitway.model.progress import no_progress
from splitway.model.scenario import Scenario

_CALLER = 3  # frames up, past the check of the arguments


def sweep(
    source: Source | Scenario,
    *,
    policies: Sequence[str] = (OWN_POLICY,),
    seeds: int | Sequence[int] = 1,
    vary: Varied | None = None,
    changes: Changes | None = None,
    workers: int | None = None,
    cluster: str | None = None,
    fresh: bool = False,
) -> dict[str, list[Any]]:
    """Simulate each policy with each seed and each combination of the values in `vary`.

    `source` and `changes` are those of `load_scenario`. The result has the columns of
    `splitway simulate --csv`, with an item for each run, and `pandas.DataFrame` takes it.

    At most `workers` processes run at once, or else the Dask scheduler at `cluster` has the runs.
    Those that an earlier sweep finished are not repeated, unless it is to be `fresh`.
    """
    seeds = range(seeds) if isinstance(seeds, int) else seeds
    vary = vary or {}
    _check_axes(policies, seeds, vary)
    if workers is not None and (workers < 1 or cluster):
        raise InputError("workers", "expected 1 or more, and no cluster beside them")
    if isinstance(source, Scenario):
        if vary or changes:
            cause = "a Scenario's keys are fixed; give the file or the dict that it was made from"
            raise InputError("vary" if vary else "changes", cause)
        scenario = source
        load = functools.partial(_same, scenario)
    else:
        load = functools.partial(_load, reusable(source), changes or {})
    grid = make_grid(load, policies, vary, seeds)
    for note in _notes(grid, load(seeds[0], _first_values(vary)), policies):
        warnings.warn(note, stacklevel=_CALLER)

    running = Sweep(grid, fresh)
    running.finish(no_progress, cluster, workers=workers)
    for point, result in running.runs:
        for fault in result["plugin_faults"]:
            warnings.warn(f"{point}: {fault}", stacklevel=_CALLER)
    return columns(running.runs)


def _check_axes(policies: Sequence[str], seeds: Sequence[int], vary: Varied) -> None:
    for key, argument in (("policy", "policies"), ("seed", "seeds")):
        if key in vary:
            raise InputError("vary", f"the {key} is varied with the argument {argument}")
    axes: Mapping[str, Sequence[object]] = {"policies": policies, "seeds": seeds, **vary}
    for name, values in axes.items():
        if not values:
            raise InputError(name, "expected at least one")


def _same(scenario: Scenario, _seed: int, _values: Changes) -> Scenario:
    return scenario


def _load(source: Source, changes: Changes, seed: int, values: Changes) -> Scenario:
    # The varied keys come last, as they may lie inside a section that `changes` replaces.
    fixed = {key: value for key, value in changes.items() if key not in values}
    return load_scenario(source, seed=seed, changes={**fixed, **values})


def _first_values(vary: Varied) -> Changes:
    return {key: values[0] for key, values in vary.items() if not key.startswith("policy.")}


def _notes(grid: Sequence[Task], loaded: Scenario, policies: Sequence[str]) -> list[str]:
    return [*grid_notes(grid), *comparison_notes(loaded, policies)]
