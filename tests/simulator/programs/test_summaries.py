"""Tables, reports and sweeps show only what is true of each run."""

import functools

import splitway
from splitway.experiments.sweeps.grid import Point
from splitway.experiments.sweeps.run import Run
from splitway.experiments.sweeps.sheet import columns
from splitway.experiments.sweeps.summary import remarks as sweep_remarks
from splitway.simulator.document import as_json
from splitway.simulator.drop_summary import death_table, trace_command
from splitway.simulator.summary import remarks, summary_rows
from splitway.views.reports.simulation import simulation_report
from tests.simulator.programs.mischief import LINE, run, scenario
from tests.simulator.scenarios import simulated

SHARES = "Deviation from the wanted shares"


@functools.cache
def both():
    traffic = {"duration": 1, "warmup": 0}
    own = simulated(network=LINE, demands=[["a", "c", 1]], traffic=traffic)
    return {"ecmp": own, "mine": run({"b": [""]})}


def test_a_figure_that_a_run_lacks_is_no_zero():
    assert [SHARES, "0.00%", "n/a"] in summary_rows(both())
    assert SHARES not in [row[0] for row in summary_rows({"mine": both()["mine"]})]


def test_the_place_of_death_is_shown_with_a_command_to_follow_it():
    _, ((name, at, cause, _),) = death_table(both())
    assert (name, at) == ("mine", "b") and "In.routes missed" in cause
    command = trace_command(both()["mine"], ["--scenario", "my net.yaml"])
    assert command.startswith("splitway trace 10.0.1.")
    assert command.endswith("--protocol udp --scenario 'my net.yaml'")
    assert trace_command(both()["ecmp"], []) is None


def test_the_report_has_labels_only_for_splitways_pipeline():
    assert "Labels on the fullest" in simulation_report(both())
    alone = simulation_report({"mine": both()["mine"]})
    assert "Labels on the fullest" not in alone and "In.routes missed" in alone


def test_a_sweep_leaves_unknown_counts_empty_and_says_where_packets_died():
    results = {name: as_json(result) for name, result in both().items()}
    results["ecmp"]["pin_events"] = {"learnt": 3}
    runs = [Run(Point(name, {}, 0), result) for name, result in results.items()]
    table = columns(runs)
    assert table["pin_events.learnt"] == [3, None]
    assert table["drops.program"][0] == 0 and table["deviation_percent"] == [0, None]
    assert not [key for key in table if key.startswith("drop_places") or key == "pin_events"]
    assert any("at b: table In.routes missed" in line for line in sweep_remarks(runs))


def test_a_run_without_flows_says_so():
    silent = splitway.simulate(scenario(demands=[["a", "c", 1e-5]]))
    assert next(remarks({"mine": silent})).startswith("No flow sent a packet")
