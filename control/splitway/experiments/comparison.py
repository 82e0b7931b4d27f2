"""Several policies on the same traffic."""

import logging
from collections.abc import Mapping, Sequence

from splitway.inputs.policies import under_policy
from splitway.model.progress import Progress
from splitway.model.scenario import Scenario
from splitway.simulation.results import Simulation
from splitway.simulation.run import simulate
from splitway.workers.running import run_all


def compare(
    scenario: Scenario, names: Sequence[str], seed: int, progress: Progress
) -> Mapping[str, Simulation]:
    """Simulate each policy, side by side on the machine's cores."""
    tasks = {name: (under_policy(scenario, name), seed) for name in names}
    results = run_all(_run, list(tasks.values()), f"Simulating {len(tasks)} policies", progress)
    return dict(zip(tasks, results, strict=True))


def _run(task: tuple[Scenario, int]) -> Simulation:
    logging.disable(logging.WARNING)  # the runs' logs would mix; each result has its own
    return simulate(task[0], seed=task[1])
