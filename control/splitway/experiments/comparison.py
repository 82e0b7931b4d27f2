"""Several policies on the same traffic."""

import logging
from collections.abc import Mapping

from splitway.experiments.workers.running import run_all
from splitway.model.progress import Progress
from splitway.model.scenario import Scenario
from splitway.simulator.results import Simulation
from splitway.simulator.run import simulate


def compare(
    scenarios: Mapping[str, Scenario], seed: int, progress: Progress
) -> Mapping[str, Simulation]:
    """Simulate each policy, side by side on the machine's cores."""
    tasks = {name: (scenario, seed) for name, scenario in scenarios.items()}
    results = run_all(_run, list(tasks.values()), f"Simulating {len(tasks)} policies", progress)
    return dict(zip(tasks, results, strict=True))


def _run(task: tuple[Scenario, int]) -> Simulation:
    logging.disable(logging.WARNING)  # the runs' logs would mix; each result has its own
    scenario, seed = task
    return simulate(scenario, seed=seed)
