"""Calls a module-level function on many tasks."""

import contextlib
from collections.abc import Callable, Sequence
from typing import TypeVar

from splitway.experiments.workers.cluster import on_cluster
from splitway.experiments.workers.jobs import Job
from splitway.experiments.workers.local import on_cores
from splitway.model.progress import Progress

Task = TypeVar("Task")
Result = TypeVar("Result")


def run_all(
    function: Callable[[Task], Result],
    tasks: Sequence[Task],
    stage: str,
    progress: Progress,
    cluster: str | None = None,
    on_result: Callable[[int, Result], None] = lambda _number, _result: None,
    workers: int | None = None,
) -> list[Result]:
    """Call `function` on each task, in parallel, and return the results in the tasks' order.

    `on_result` is called with each task's number and result as soon as it finishes. `workers`
    limits the processes on this machine.
    """
    if not tasks:
        return []
    progress(stage, 0)
    jobs = [Job.of(function, task) for task in tasks]
    results = {}
    needs_main = function.__module__ == "__main__"
    finishing = on_cluster(jobs, cluster) if cluster else on_cores(jobs, workers, needs_main)
    with contextlib.closing(finishing):
        for number, result in finishing:
            results[number] = result
            on_result(number, result)
            progress(stage, len(results) / len(tasks))
    return [results[number] for number in range(len(tasks))]
