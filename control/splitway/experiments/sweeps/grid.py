"""Which runs a sweep has."""

import itertools
import json
import math
import reprlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from splitway.errors import InputError
from splitway.formats.scenarios.changes import Changes
from splitway.formats.scenarios.policies import OWN_POLICY, under_policy, with_same_hosts
from splitway.model.scenario import Scenario
from splitway.simulator.supported import require_supported
from splitway.simulator.timers import timer_notes
from splitway.simulator.workload import traffic_notes

MOST_RUNS = 100_000

Varied = Mapping[str, Sequence[Any]]
"""The values that each key takes."""


class Point(NamedTuple):
    """One run. `values` has one for each varied key."""

    policy: str
    values: Mapping[str, Any]
    seed: int

    def __str__(self) -> str:
        return ", ".join((self.policy, *_settings(self.values), f"seed {self.seed}"))


class Task(NamedTuple):
    """A run that is ready to be simulated."""

    point: Point
    scenario: Scenario


def parse_varied(texts: Sequence[str]) -> Varied:
    """Read each `KEY=a,b,c`."""
    varied: dict[str, Sequence[str]] = {}
    for text in texts:
        key, _, listed = (part.strip() for part in text.partition("="))
        values = [value.strip() for value in listed.split(",")]
        if not (all(key.split(".")) and all(values)):
            cause = f"expected KEY=a,b,c, such as traffic.kind=udp,tcp, not {json.dumps(text)}"
            raise InputError("--vary", cause)
        if key in varied or len(set(values)) < len(values):
            raise InputError("--vary", f"{key}, or one of its values, is given twice")
        if key in ("policy", "seed"):
            option = "--compare" if key == "policy" else "--seeds"
            raise InputError("--vary", f"the {key} is varied with {option}")
        varied[key] = values
    return varied


def make_grid(
    load: Callable[[int, Changes], Scenario],
    policies: Sequence[str],
    varied: Varied,
    seeds: Sequence[int],
) -> list[Task]:
    """Every run and its scenario, so that a wrong value is found before any is simulated.

    `load` reads the scenario for a seed, with changes.
    """
    size = len(policies) * len(seeds) * math.prod(map(len, varied.values()))
    if size > MOST_RUNS:
        raise InputError("simulate", f"that is {size:,} runs, and the limit is {MOST_RUNS:,}")
    grid = []
    for combination in itertools.product(*varied.values()):
        values = dict(zip(varied, combination, strict=True))
        beside_policy = {key: values[key] for key in values if not key.startswith("policy.")}
        try:
            for name, seed in itertools.product(policies, seeds):
                loaded = load(seed, values if name == OWN_POLICY else beside_policy)
                # A simulation needs no TLS key, so none is sent to a worker.
                scenario = replace(under_policy(loaded, name, values), credentials=None)
                require_supported(scenario.programs)
                grid.append(Task(Point(name, values, seed), scenario))
        except InputError as error:
            if not values:
                raise
            settings = ", ".join(_settings(values))
            raise InputError(f"with {settings}", str(error)) from None
    scenarios = with_same_hosts([task.scenario for task in grid])
    return [Task(task.point, scenario) for task, scenario in zip(grid, scenarios, strict=True)]


def grid_notes(grid: Sequence[Task]) -> list[str]:
    """What was assumed, going by the first run of each set of values. Each note comes once."""
    notes: list[str] = []
    # The runs of one set share its dictionary, whose values need not be comparable.
    for _, alike in itertools.groupby(grid, lambda task: id(task.point.values)):
        first, *others = alike
        notes += [*first.scenario.site.assumptions, *traffic_notes(first.scenario)]
        for point, scenario in others:
            if point.seed == first.point.seed:  # a compared program may have notes of its own
                notes += scenario.site.assumptions
    notes += timer_notes(task.scenario for task in grid if not task.scenario.programs)
    return list(dict.fromkeys(notes))


def _settings(values: Changes) -> list[str]:
    """Each `key=value`, for a message. A value may be as large as a network."""
    return [
        f"{key}={value if isinstance(value, str) else reprlib.repr(value)}"
        for key, value in values.items()
    ]
