import csv
import signal
import statistics
import subprocess

import pytest

from benchmarks.testbed import wait_until
from tests.experiments.sweeps.scenario import SMALL

pytestmark = pytest.mark.usefixtures("own_cache")

COUNTING = """
    import os, time, splitway

    @splitway.register_planner
    def counted(network, demands):
        with open("calls", "a") as calls:
            calls.write("x")
        while os.path.exists("hold") and os.path.getsize("calls") > 2:
            time.sleep(0.05)
        return [1] * len(network.links)
"""


def rows_of(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.slow
def test_each_row_is_the_single_run_and_the_means_are_the_rows(splitway):
    scenario = splitway.write("s.yaml", SMALL)
    grid = "--seeds=3", "--seed=4", "--vary=demand_scale=0.5,1", "--compare", "ecmp", "optimal"
    result = splitway.json("simulate", scenario, *grid, "--csv=runs.csv", "--report=runs.html")
    rows = rows_of(splitway.folder / "runs.csv")
    assert [(r["demand_scale"], r["policy"], r["seed"]) for r in rows] == [
        (scale, name, seed)
        for scale in ("0.5", "1")
        for name in ("ecmp", "optimal")
        for seed in "456"
    ]
    single = splitway.json("simulate", scenario, "--seed=6")
    figures = {key: value for key, value in single.items() if isinstance(value, float)}
    assert {key: float(rows[-1][key]) for key in figures} == figures

    ecmp = [float(row["goodput"]) for row in rows[6:9]]
    optimal = [float(row["goodput"]) for row in rows[9:12]]
    light, _, _, last = result["summary"]
    margin = 4.303 * statistics.stdev(optimal) / 3**0.5
    assert last["goodput"] == pytest.approx({"mean": statistics.mean(optimal), "ci95": margin})
    assert last["change"]["goodput"]["mean"] == pytest.approx((sum(optimal) - sum(ecmp)) / 3)
    assert light["goodput"]["mean"] < 0.7 * last["goodput"]["mean"]
    assert (splitway.folder / "runs.html").read_text().count("<svg") >= 9
    assert "optimal less ecmp" in splitway("simulate", scenario, *grid).stdout


@pytest.mark.slow
def test_finished_runs_survive_a_kill_and_an_edit_makes_them_anew(splitway, own_cache):
    splitway.write("s.yaml", SMALL)
    splitway.write("p.py", COUNTING)
    splitway.write("hold", "")
    command = "simulate", "s.yaml", "--plugin=p.py", "--csv=runs.csv", "--compare", "counted"
    calls = splitway.folder / "calls"
    sheet = splitway.folder / "runs.csv"
    with subprocess.Popen(splitway.command(*command, "--seeds=4"), cwd=splitway.folder) as sweep:
        wait_until(lambda: sheet.exists() and len(list(own_cache.glob("*.json"))) == 2, "two runs")
        sweep.send_signal(signal.SIGKILL)
    assert 1 <= len(rows_of(sheet)) <= 2
    (splitway.folder / "hold").unlink()

    def runs_made(*more):
        calls.write_text("")
        splitway(*command, *more)
        return len(calls.read_text())

    assert runs_made("--seeds=4") == 2
    assert [row["seed"] for row in rows_of(sheet)] == list("0123")
    next(own_cache.glob("*.json")).write_text('{"version": 1, "run"')
    assert runs_made("--seeds=4") == 1
    splitway.write("p.py", COUNTING.replace("[1]", "[2]"))
    assert runs_made("--seeds=1") == 1


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--vary=traffic", "expected KEY=a,b,c"),
        ("--vary=traffic.duration=3,soon", "with traffic.duration=soon: s.yaml: traffic.duration"),
        ("--vary=traffic.durations=3", "did you mean duration"),
        ("--vary=network.links.9.weight=3", "items are 0 to 3"),
        ("--vary=policy.routing.method=ecmp --compare optimal", "already says"),
        ("--csv=s.yaml", "something other than runs"),
    ],
)
def test_a_wrong_option_is_named_before_anything_runs(splitway, own_cache, arguments, cause):
    scenario = splitway.write("s.yaml", SMALL)
    assert cause in splitway("simulate", scenario, *arguments.split(), code=2).stderr
    assert (splitway.folder / scenario).read_text() == SMALL
    assert not own_cache.exists()
