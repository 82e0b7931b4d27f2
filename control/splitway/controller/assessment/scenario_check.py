"""The steps of `splitway check`: plan, build the tables, and try each single failure."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace

from splitway.algorithms.planning.budget import Budget
from splitway.algorithms.planning.draining import overload_warning
from splitway.algorithms.planning.planner import configured_plan
from splitway.controller.assessment.failure_check import (
    NOTHING_BROKEN,
    FailureCheck,
    single_failures,
)
from splitway.controller.assessment.findings import Findings
from splitway.model.progress import Progress
from splitway.model.scenario import Scenario
from splitway.pipeline.compiled import pipeline_codec
from splitway.pipeline.profiles import profile_for


def check_scenario(
    scenario: Scenario, findings: Findings, budget: Budget, progress: Progress
) -> Iterator[Findings]:
    """Add to `findings`, and yield them after each step, so that the caller may stop at any."""
    if findings.routing == "plan":
        progress("Planning", 0)
        scenario = replace(scenario, plan=configured_plan(scenario, progress))
    findings = replace(findings, drain_overload=overload_warning(scenario))
    progress(f"Building the tables of {findings.switches:,} switches", 0)
    failure_check = FailureCheck(scenario)
    present = pipeline_codec(profile_for(scenario)).sizes
    entries = sum(count for table, count in failure_check.entries.items() if table in present)
    findings = replace(findings, entries=entries, unprotected=failure_check.unprotected)
    yield findings

    progress("Following every path, with nothing broken", 0)
    failures = single_failures(scenario)
    with contextlib.closing(failure_check.repairs([NOTHING_BROKEN, *failures])) as repairs:
        findings = replace(findings, whole=next(repairs))
        yield findings

        for done in range(len(failures)):
            if not budget.left:
                return
            progress(f"Checking {len(failures):,} failures", done / len(failures))
            findings = replace(findings, repairs=(*findings.repairs, next(repairs)))
            yield findings
