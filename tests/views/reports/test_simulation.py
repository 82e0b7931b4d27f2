from html.parser import HTMLParser

import splitway
from splitway.views.reports.simulation import simulation_report
from tests.simulator.scenarios import scenario_of

STEADY = {
    "network": {"links": [["x", "y", 4]]},
    "demands": [["x", "y", 2]],
    "traffic": {"duration": 4, "warmup": 0, "long_flows": 20},
}
CUT = {"at": 1, "link": ["x", "y"], "state": "down"}


def text_of_report(scenario):
    parser = HTMLParser()
    texts = []
    parser.handle_data = texts.append
    parser.feed(simulation_report({"Simulated": splitway.simulate(scenario)}))
    return "\n".join(texts)


def test_a_report_sets_no_map_of_a_whole_network_beside_one_that_failed():
    assert "under ECMP, offered: the busiest link is at 50.0%" in text_of_report(
        scenario_of(STEADY)
    )
    changing = text_of_report(scenario_of(STEADY, events=[CUT]))
    assert "ECMP" not in changing
    assert "Mean offered: the busiest link is at 50.0%" in changing
    assert "Mean carried: the busiest link is at 12.5%" in changing
