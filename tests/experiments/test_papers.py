"""The long experiments, cut very short. `make bench` runs them whole."""

import asyncio
import json
import math

import pytest

from splitway.experiments.papers import (
    label_runs,
    labels,
    mask_trials,
    masks,
    placement,
    sote,
    sote_searches,
    thr,
)
from splitway.experiments.papers.report import findings_report
from splitway.model.progress import no_progress
from splitway.model.scenario import Scenario
from splitway.model.settings.policy import PolicySettings
from splitway.simulator.run import run_flows

JUMBO = {"segment": 8960, "window": 15}


@pytest.fixture
def findings_of(monkeypatch):
    def run(paper, seed=0, **cuts):
        if hasattr(paper, "run_all"):
            cuts["run_all"] = lambda run, tasks, *_: [run(task) for task in tasks]
        for name, value in cuts.items():
            monkeypatch.setattr(paper, name, value)
        findings = paper.reproduce(seed, False, no_progress)
        assert all(map(math.isfinite, findings.headline.values()))
        assert json.dumps([table.rows for table in findings.tables], allow_nan=False)
        assert findings_report("", findings).count("<svg") == len(findings.figures) > 0
        return findings

    return run


@pytest.mark.slow
def test_labels_need_fewer_entries_and_messages_than_reactive_routing(findings_of):
    traffic = labels.TRAFFIC.model_copy(update={"duration": 5, "warmup": 3, **JUMBO})
    _, table_iii, beyond, _, queues = findings_of(labels, TRAFFIC=traffic).tables
    reactive, own = (row for row in table_iii.rows if row["source"] == "Splitway")
    best = beyond.rows[1]
    assert best["of_bound_percent"] < 100
    assert best["core_entries"] < own["core_entries"] < reactive["core_entries"] / 2
    assert 20 * own["messages_s"] < reactive["messages_s"]
    assert min(own["mbit_s"], best["mbit_s"]) > 1.02 * reactive["mbit_s"]
    rows = {(row["mechanism"], row["queue"]): row for row in queues.rows}
    assert rows["reactive", 1000]["drops_percent"] < rows["reactive", 100]["drops_percent"]


def test_the_labels_headline_follows_from_the_tables(findings_of):
    traffic = labels.TRAFFIC.model_copy(update={"duration": 1, "warmup": 0.5, **JUMBO})
    findings = findings_of(labels, TRAFFIC=traffic)
    headline = findings.headline
    _, table_iii, beyond, _, queues = findings.tables
    reactive, own = (row for row in table_iii.rows if row["source"] == "Splitway")
    best = beyond.rows[1]

    def percent_more(row, key):
        return pytest.approx(100 * row[key] / reactive[key] - 100)

    assert headline["delivered_gain_percent"] == percent_more(own, "mbit_s")
    assert -headline["core_entry_reduction_percent"] == percent_more(own, "core_entries")
    assert -headline["control_message_reduction_percent"] == percent_more(own, "messages_s")
    assert -headline["best_core_entry_reduction_percent"] == percent_more(best, "core_entries")
    assert headline["best_delivered_of_bound_percent"] == best["of_bound_percent"]
    assert own["core_entries"] < reactive["core_entries"]
    assert own["messages_s"] < reactive["messages_s"] == 2 * reactive["packet_ins_s"]

    rows = {(row["mechanism"], row["queue"]): row for row in queues.rows}
    assert rows["labels", 100]["mbit_s"] == own["mbit_s"]
    assert rows["reactive", 100]["core_entries"] == reactive["core_entries"]
    assert headline["long_queue_delivered_gain_percent"] == pytest.approx(
        100 * rows["labels", 1000]["mbit_s"] / rows["reactive", 1000]["mbit_s"] - 100
    )


def test_the_flow_tables_count_what_reactive_routing_does():
    traffic = labels.TRAFFIC.model_copy(update={"duration": 0.5, "warmup": 0.1, **JUMBO})
    counted = label_runs.run_case(label_runs.Case(0, None, traffic))
    policy = PolicySettings(routing="reactive", punt_rate=10**6, protection=None)
    site = label_runs.drawn_site(0)
    scenario = Scenario(site, policy, traffic)
    real = asyncio.run(run_flows(scenario, label_runs.drawn_flows(site, 0, traffic)))
    assert real.goodput > 100
    assert counted.goodput == pytest.approx(real.goodput, rel=0.02)
    assert sum(counted.packet_ins.values()) * 0.4 == pytest.approx(
        real.messages["packet_in"], rel=0.02
    )
    for node, entries in counted.entries.items():
        held = [each.routing_entries[node] for each in real.samples if each.time > 0.1]
        assert entries == pytest.approx(sum(held) / len(held), rel=0.02)


def test_reassigning_bins_beats_hashing_alone(findings_of):
    traffic = thr.TRAFFIC.model_copy(update={"duration": 3, "warmup": 1.5})
    policies = {name: thr.POLICIES[name] for name in ("PBP", "DH", "TH", "THR", "balanced")}
    paper = thr.PAPER | {thr.UNEQUAL: {"TH": thr.PAPER[thr.UNEQUAL]["TH"]}}
    findings = findings_of(thr, TRAFFIC=traffic, SEEDS=1, POLICIES=policies, PAPER=paper)
    rows = {row["policy"]: row for row in findings.tables[0].rows if row["source"] == "Splitway"}
    assert findings.headline == {
        f"{name.lower()}_{key}": rows[name][key]
        for name in ("THR", "balanced")
        for key in ("deviation_percent", "reordered_percent")
    }
    deviation = {name: row["deviation_percent"] for name, row in rows.items()}
    assert 2 * max(deviation["THR"], deviation["balanced"]) < deviation["TH"] != deviation["DH"]
    assert 10 * rows["THR"]["reordered_percent"] < rows["PBP"]["reordered_percent"]


@pytest.mark.parametrize(
    ("splits", "flows"), [(1, 5_000), pytest.param(4, 20_000, marks=pytest.mark.slow)]
)
def test_fitted_masks_beat_hashing_where_a_few_hosts_are_heavy(findings_of, splits, flows):
    paper = dict([*masks.PAPER.items()][-splits:])
    findings = findings_of(masks, FLOWS=flows, FRESH_SAMPLES=2, SEEDS=1, PAPER=paper)
    headline = findings.headline
    rows = {row["method"]: row for row in findings.tables[-1].rows}
    ours = rows[mask_trials.ONE_RULE]
    hashing = rows[mask_trials.HASHING]
    assert headline["skewed_fresh_max_deviation_points"] == ours["fresh_points"]
    assert ours["fitted_worst_points"] < ours["fresh_points"] < hashing["fresh_points"]
    assert 2 * headline["max_deviation_points"] < headline["hashing_max_deviation_points"]


@pytest.mark.parametrize("flows", [8, 13])
def test_free_paths_need_a_quarter_of_the_rules(findings_of, flows):
    findings = findings_of(placement, FLOWS=flows)
    quarter = math.ceil(flows / 4)
    assert findings.headline == {
        "rules_for_full_delivery": quarter,
        "one_big_switch_rules_for_full_delivery": quarter,
        "shortest_path_rules_for_full_delivery": flows,
    }
    curves = findings.figures[0].series
    assert curves["OneBigSwitch"][1] == curves["Palette"][1] == (1, 0)
    assert curves["Splitway"][1] > curves["shortest path"][1] > (1, 0)


def test_choosing_the_weights_beats_splitting_alone(findings_of, monkeypatch):
    monkeypatch.setattr(sote_searches, "ITERATIONS", 40)
    network = dict([*sote.PAPER.items()][:1])
    findings = findings_of(sote, MATRICES=2, DEPLOYMENT_RATES=(30,), PAPER=network)
    gaps = {row["method"]: row["gap_percent"] for row in findings.tables[1].rows}
    expected = [gaps[each] for each in (sote.OURS, sote.PAPERS, sote.EQUAL_ITERATIONS)]
    assert list(findings.headline.values()) == pytest.approx(expected)
    assert gaps[sote.OURS] + 1 < gaps["OSPF"]
    assert max(gaps[sote.EQUAL_ITERATIONS], gaps[sote.PAPERS]) < gaps["WFSOTE"]
