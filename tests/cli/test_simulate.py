import csv
import re
import statistics

import pytest

from tests.support import ROOT


def test_a_plan_is_measured_as_planned_and_the_seed_repeats(splitway):
    first = splitway.json("simulate", ROOT / "topo/diamond.yaml")
    assert first == splitway.json("simulate", ROOT / "topo/diamond.yaml")
    assert first["measured_mlu"] == pytest.approx(0.8, rel=0.05)
    assert first["drops"] == {}


@pytest.mark.slow
def test_routing_around_congestion_carries_more_than_the_shortest_path(splitway):
    arguments = ROOT / "topo/congestion.yaml", "--compare", "ecmp", "scenario"
    shortest, around = splitway.json("simulate", *arguments)["policies"]
    assert around["goodput"] > 1.1 * shortest["goodput"]
    assert around["reordered_percent"] < 0.5  # where pins were released


def test_policies_are_compared_on_the_same_traffic_and_a_wrong_one_is_named(splitway):
    command = "simulate", ROOT / "topo/diamond.yaml", "--link-rate=2", "--compare"
    ecmp, optimal = splitway.json(*command, "ecmp,optimal")["policies"]
    assert (ecmp["policy"], optimal["drops"]) == ("ecmp", {})
    assert optimal["goodput"] > 1.4 * ecmp["goodput"]
    assert "did you mean flowlet" in splitway(*command, "flowlets", code=2).stderr


# ECMP gives the thin path as many of these flows as the thick one, and they crawl there.
UNEVEN = """
    network: {links: [[s, x, 80], [x, t, 80], [s, y, 4], [y, t, 4]]}
    demands: [[s, t, 40]]
    traffic: {kind: tcp, duration: 3 s, warmup: 0 s, flow_size: 1.1 MB, shape: 50, queue: 2000}
"""


@pytest.mark.slow
def test_flows_get_to_finish_and_those_that_do_not_leave_a_bound(splitway, own_cache):
    command = "simulate", splitway.write("s.yaml", UNEVEN), "--compare", "ecmp", "optimal"
    sweep = *command, "--seeds=2", "--vary=traffic.drain=0,60"
    cut_short, _, ecmp, optimal = splitway.json(*sweep, "--csv=runs.csv")["summary"]
    p99 = "flow_completion.large.p99"
    unfinished = "flow_completion.all.unfinished"
    assert cut_short[unfinished]["mean"] > ecmp[unfinished]["mean"] == 0
    assert cut_short[p99]["mean"] is None
    assert cut_short[p99]["at_least"] < 3 < ecmp[p99]["mean"]
    assert optimal[p99]["mean"] < ecmp[p99]["mean"]
    assert cut_short["goodput"] == ecmp["goodput"]
    assert f"{p99}_at_least" in (splitway.folder / "runs.csv").read_text()
    bounded, exact = splitway(*sweep, "--report=r.html").stdout.split("traffic.drain=60")
    assert re.search(r"99th percentile \(m?s\) +≥ ", bounded)
    assert re.search(r"99th percentile \(m?s\) +\d", exact)
    assert "is a lower bound" in (splitway.folder / "r.html").read_text()

    splitway.write("s.yaml", UNEVEN.replace("kind: tcp", "kind: tcp, drain: 0"))
    table = splitway(*command).stdout
    assert re.search(r"Flows that never finished +[1-9]\d* of", table)
    assert re.search(r"Flows from 1 MB: mean / median / p99 .*≥", table)


def test_no_time_at_scaled_rates_passes_for_the_scenarios_own(splitway, own_cache):
    # The controller sees every flow, so that few packets are allowed; the cut saves sending them.
    fast = """
        network: {links: [[s, t, 400G]]}
        demands: [[s, t, 100G]]
        policy: {routing: reactive}
        traffic: {duration: 1 s, warmup: 0, long_flows: 2}
        events: [{at: 0.05 s, link: [s, t], state: down}]
    """
    command = "simulate", splitway.write("s.yaml", fast)
    result = splitway.json(*command)
    assert result["rate_scale"] == result["links"][0]["capacity"] / 400_000 < 1
    (event,) = result["events"]
    times = result["delay"], result["links"][0]["queueing_delay"], event["outage"]
    assert times == (None, None, None)
    assert result["scaled_delay"] > 0
    (means,) = splitway.json(*command, "--seeds=1")["summary"]
    assert means["delay"]["mean"] is None
    assert means["scaled_delay"]["mean"] == result["scaled_delay"]

    asked_for = *command, "--link-rate=4"
    assert splitway.json(*asked_for)["delay"] == pytest.approx(1506 * 8 / 4e6, rel=0.5)
    table = splitway(*asked_for).stdout
    assert "Mean delay, at scaled rates" in table
    assert "Outage, at scaled rates" in table


def test_the_flows_csv_has_every_flow_and_gives_the_figures_of_the_json(splitway):
    content = """
        network: {links: [[a, b, 1G, 5 us]]}
        demands: [[a, b, 500]]
        traffic: {kind: tcp, flow_size: 50 kB, duration: 0.2 s, warmup: 0.1 s}
    """
    command = "simulate", splitway.write("s.yaml", content), "--flows-csv=flows.csv"
    result = splitway.json(*command)
    with (splitway.folder / "flows.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    assert ",".join(rows[0]) == "src,dst,bytes,start,completion,slowdown,retransmits"
    assert (rows[0]["src"], rows[0]["dst"], result["tcp"]) == ("h1", "h2", "reno")
    assert float(rows[0]["start"]) < 0.1
    small = [row for row in rows if float(row["start"]) >= 0.1 and int(row["bytes"]) <= 100_000]
    figures = result["flow_completion"]["small"]
    assert figures["finished"] == len(small)
    for column, suffix in (("completion", ""), ("slowdown", "_slowdown")):
        values = [float(row[column]) for row in small]
        assert figures[f"mean{suffix}"] == pytest.approx(statistics.fmean(values))
        assert figures[f"median{suffix}"] == statistics.median_low(values)
    assert "The hosts' TCP is Reno." in splitway(*command).stdout
    assert "a sweep keeps no flows" in splitway(*command, "--seeds=2", code=2).stderr
    assert "holds something other" in splitway(*command, "--flows-csv=s.yaml", code=2).stderr
    replay = "{network: {links: [[a, b, 1G]]}, traffic: {kind: tcp, flows: ./flows.csv}}"
    splitway.write("s.yaml", replay)
    assert "the scenario's own trace" in splitway(*command, code=2).stderr
