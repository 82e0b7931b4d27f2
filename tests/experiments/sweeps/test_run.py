"""Sweeps with every run in this process, which saves starting the workers."""

import csv
import json
import re
import statistics

import pytest

import splitway as api
from splitway.cli.commands import app
from splitway.experiments.sweeps import summary
from splitway.experiments.sweeps.grid import Point, Task
from splitway.experiments.sweeps.report import sweep_report
from splitway.experiments.sweeps.run import Sweep
from splitway.experiments.sweeps.store import RunStore
from splitway.model.progress import no_progress
from tests.experiments.sweeps.scenario import SMALL

pytestmark = pytest.mark.usefixtures("own_cache")

# The link carries a tenth of what is offered, so flows are left when the run ends.
OVERLOADED = """
network: {links: [[s, t, 4]]}
demands: [[s, t, 40]]
traffic: {kind: tcp, duration: 1 s, warmup: 0 s, drain: 0, flow_size: 1.1 MB, shape: 50}
"""


@pytest.fixture(autouse=True)
def no_workers(monkeypatch):
    def run_here(function, tasks, _stage, _progress, _cluster, on_result, _workers):
        for number, task in enumerate(tasks):
            on_result(number, function(task))

    monkeypatch.setattr("splitway.experiments.sweeps.run.run_all", run_here)


@pytest.fixture
def grid_of(tmp_path):
    def grid(text, seeds):
        path = tmp_path / "s.yaml"
        path.write_text(text)
        return [Task(Point("scenario", {}, seed), api.load_scenario(path)) for seed in seeds]

    return grid


def runs_made(sweep):
    made = []
    sweep.finish(no_progress, None, lambda: made.append(1))
    return len(made)


def test_each_row_is_one_run_and_the_means_are_the_rows(tmp_path, monkeypatch, capsys):
    def simulate(*options):
        app(["simulate", "s.yaml", *options], standalone_mode=False)
        return capsys.readouterr().out

    monkeypatch.chdir(tmp_path)
    (tmp_path / "s.yaml").write_text(SMALL)
    grid = "--seeds=2", "--seed=4", "--vary=demand_scale=0.5,1", "--compare", "ecmp", "optimal"
    light, _, _, last = json.loads(simulate(*grid, "--csv=runs.csv", "--json"))["summary"]
    rows = list(csv.DictReader((tmp_path / "runs.csv").read_text().splitlines()))
    goodputs = {
        (row["demand_scale"], row["policy"], row["seed"]): float(row["goodput"]) for row in rows
    }
    assert len(rows) == len(goodputs) == 8
    assert goodputs["1", "optimal", "5"] == json.loads(simulate("--seed=5", "--json"))["goodput"]
    ecmp = statistics.mean(goodputs["1", "ecmp", seed] for seed in "45")
    optimal = statistics.mean(goodputs["1", "optimal", seed] for seed in "45")
    assert last["goodput"]["mean"] == pytest.approx(optimal)
    assert last["change"]["goodput"]["mean"] == pytest.approx(optimal - ecmp)
    assert light["goodput"]["mean"] < 0.7 * optimal
    assert "optimal less ecmp" in simulate(*grid)


def test_only_new_runs_are_made_unless_the_sweep_is_fresh(grid_of):
    first = Sweep(grid_of(SMALL, [0, 1]), is_fresh=False)
    assert runs_made(first) == 2
    longer = Sweep(grid_of(SMALL, [0, 1, 2]), is_fresh=False)
    assert longer.runs == first.runs
    assert runs_made(longer) == 1
    assert runs_made(Sweep(grid_of(SMALL, [0, 1]), is_fresh=True)) == 2


def test_a_plug_in_changes_the_key_of_a_run(grid_of, tmp_path, own_registries):
    ((_, scenario),) = grid_of(SMALL, [0])
    without = RunStore().key(scenario, 0)
    plugin = tmp_path / "p.py"
    plugin.write_text("import splitway\nsplitway.register_planner(lambda *_: [], name='x')")
    api.load_plugin(plugin)
    assert RunStore().key(scenario, 0) != without


def test_flows_that_do_not_finish_leave_a_bound(grid_of):
    sweep = Sweep(grid_of(OVERLOADED, [0, 1]), is_fresh=False)
    runs_made(sweep)
    (means,) = summary.as_json(sweep.runs)["summary"]
    assert means["flow_completion.all.unfinished"]["mean"] > 0
    assert means["flow_completion.large.p99"]["mean"] is None
    assert 0 < means["flow_completion.large.p99"]["at_least"] < 1
    ((_, _, rows),) = summary.tables(sweep.runs)
    assert any(re.search(r"99th percentile \(ms\) ≥ ", " ".join(row)) for row in rows)
    assert "is a lower bound" in sweep_report("s", sweep.runs)
