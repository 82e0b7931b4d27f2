"""Simulates the runs of a grid that have not been simulated before."""

import json
import logging
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from splitway.errors import InputError, SplitwayError
from splitway.experiments.sweeps.grid import Point, Task
from splitway.experiments.sweeps.store import RunStore
from splitway.experiments.workers.plugins import Packed, pack_plugins, unpacked_plugins
from splitway.experiments.workers.running import run_all
from splitway.model.progress import Progress
from splitway.model.scenario import Scenario
from splitway.simulator.document import as_json
from splitway.simulator.run import simulate
from splitway.simulator.summary import plugin_faults

_DETAILS = ("links", "splits", "log")


class Run(NamedTuple):
    """A finished run. `result` is what `simulate --json` prints, without its long lists."""

    point: Point
    result: Mapping[str, Any]


class _Order(NamedTuple):
    """All that a worker needs for one run. Errors start with its `title`."""

    title: str
    seed: int
    scenario: Scenario
    plugins: Packed


class Sweep:
    """A grid and its results so far. Unless `is_fresh`, it starts with those that were stored.

    A run under a script's or a notebook's plug-in is not stored: nothing tells when it is stale.
    """

    def __init__(self, grid: Sequence[Task], is_fresh: bool) -> None:
        self._grid = grid
        self._store = RunStore()
        self._keys = [self._store.key(scenario, point.seed) for point, scenario in grid]
        self._plugins = {
            key: pack_plugins(task.scenario) for key, task in zip(self._keys, grid, strict=True)
        }
        storable = (key for key in self._keys if not self._plugins[key])
        stored = {} if is_fresh else {key: self._store.get(key) for key in storable}
        self._results = {key: result for key, result in stored.items() if result}

    @property
    def runs(self) -> list[Run]:
        """The finished ones, in the grid's order."""
        return [
            Run(task.point, self._results[key])
            for task, key in zip(self._grid, self._keys, strict=True)
            if key in self._results
        ]

    def finish(
        self,
        progress: Progress,
        cluster: str | None,
        on_run: Callable[[], None] = lambda: None,
        workers: int | None = None,
    ) -> None:
        """Simulate the others. Points that amount to the same scenario share one simulation."""
        pairs = zip(self._keys, self._grid, strict=True)
        waiting = {key: task for key, task in pairs if key not in self._results}
        keys = list(waiting)

        def keep(number: int, result: dict[str, Any]) -> None:
            key = keys[number]
            self._results[key] = result
            # A plug-in that was late may be in time the next time.
            if not (result["plugin_faults"] or self._plugins[key]):
                self._store.put(key, result)
            on_run()

        stage = f"Simulating {len(waiting):,} {'runs' if len(waiting) > 1 else 'run'}"
        orders = [
            _Order(str(point), point.seed, scenario, self._plugins[key])
            for key, (point, scenario) in waiting.items()
        ]
        run_all(_simulated, orders, stage, progress, cluster, keep, workers)


def _simulated(order: _Order) -> dict[str, Any]:
    """Simulate one run, in a worker."""
    logging.disable(logging.WARNING)
    try:
        with unpacked_plugins(order.plugins):
            result = simulate(order.scenario, seed=order.seed)
    except InputError as error:
        raise InputError(order.title, str(error)) from None
    except SplitwayError as error:
        raise SplitwayError(f"{order.title}: {error}") from None
    finally:
        logging.disable(logging.NOTSET)
    figures = {key: value for key, value in as_json(result).items() if key not in _DETAILS}
    figures["plugin_faults"] = plugin_faults(result)
    # Through JSON, so that a new result has the same types as one from the store.
    return dict(json.loads(json.dumps(figures)))
