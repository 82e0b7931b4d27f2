"""A sweep under a controller from a file, whose runs depend on nothing but their inputs."""

import pytest

from tests.support import ROOT

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("own_cache")]

CONTROLLER = """
    import splitway, beside_counting

    starts = []

    @splitway.register_controller
    def counting(control):
        print("not JSON")
        starts.append(None)
        beside_counting.starts.append(None)
        control.record("figure", FACTOR * len(starts) * len(beside_counting.starts))
"""


def test_no_run_sees_anothers_globals_and_an_edit_makes_the_runs_anew(splitway, monkeypatch):
    monkeypatch.setattr("splitway.experiments.workers.local.usable_cores", lambda: 1)
    splitway.write("beside_counting.py", "starts = []")
    content = f"""
        version: 1
        program: {ROOT}/topo/letflow.json
        network: {{capacity: 1, links: [[a, b]]}}
        demands: [[a, b, 0.1]]
        traffic: {{duration: 1}}
    """
    scenario = splitway.write("s.yaml", content)
    for factor in (1, 7):
        plugin = splitway.write("p.py", CONTROLLER.replace("FACTOR", str(factor)))
        options = "--plugin", plugin, "--controller=counting", "--seeds=3"
        runs = splitway.json("simulate", scenario, *options)["runs"]
        assert [run["recorded"]["figure"]["mean"] for run in runs] == [factor] * 3
