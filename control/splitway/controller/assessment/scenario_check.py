"""The steps of `splitway check`: plan, build the tables, and try each single failure."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from splitway.algorithms.planning.budget import Budget
from splitway.algorithms.planning.planner import configured_plan
from splitway.controller.assessment.failure_check import FailureCheck, single_failures
from splitway.controller.assessment.findings import Findings
from splitway.controller.factory import initial_configs, why_unprotected
from splitway.model.forwarding import SwitchConfig
from splitway.model.progress import Progress
from splitway.model.scenario import Scenario
from splitway.pipeline.compiled import pipeline_codec
from splitway.pipeline.profiles import profile_for
from splitway.pipeline.schema import table_entries


def check_scenario(
    scenario: Scenario, findings: Findings, budget: Budget, progress: Progress
) -> Iterator[Findings]:
    """Add to `findings`, and yield them after each step, so that the caller may stop at any."""
    if findings.routing == "plan":
        progress("Planning", 0)
        scenario = replace(scenario, plan=configured_plan(scenario, progress))
    progress(f"Building the tables of {findings.switches:,} switches", 0)
    configs = initial_configs(scenario)
    entries = _entry_count(configs.values(), profile_for(scenario))
    findings = replace(findings, entries=entries, unprotected=why_unprotected(scenario))
    yield findings

    progress("Following every path, with nothing broken", 0)
    failure_check = FailureCheck(scenario, configs)
    findings = replace(findings, whole=failure_check.whole())
    yield findings

    failures = single_failures(scenario)
    for done, failure in enumerate(failures):
        if not budget.left:
            return
        progress(f"Checking {len(failures):,} failures", done / len(failures))
        findings = replace(findings, repairs=(*findings.repairs, failure_check.repair(failure)))
        yield findings


def _entry_count(configs: Iterable[SwitchConfig], profile: str) -> int:
    """The entries of all switches, in the tables that their profile has."""
    present = pipeline_codec(profile).sizes
    tables = (each for config in configs for each in table_entries(config).items())
    return sum(len(entries) for table, entries in tables if table in present)
