"""The long experiments, cut very short. `make bench` runs them whole."""

import json
import math

import pytest

from splitway.experiments.papers import (
    labels,
    mask_trials,
    masks,
    placement,
    sote,
    sote_searches,
    thr,
)
from splitway.model.progress import no_progress
from splitway.reports.results import findings_report

SHORT = {"duration": 0.3, "warmup": 0.1}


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


def test_labels_need_fewer_messages_than_reactive_routing(findings_of):
    headline = findings_of(labels, TRAFFIC=labels.TRAFFIC.model_copy(update=SHORT)).headline
    assert headline.keys() >= {"core_entry_reduction_percent", "delivered_gain_percent"}
    assert headline["control_message_reduction_percent"] > 90


def test_the_headline_of_thr_is_that_of_its_rows(findings_of):
    findings = findings_of(thr, TRAFFIC=thr.TRAFFIC.model_copy(update=SHORT))
    rows = {row["policy"]: row for row in findings.tables[0].rows if row["source"] == "Splitway"}
    assert findings.headline == {
        f"{name.lower()}_{key}": rows[name][key]
        for name in ("THR", "balanced")
        for key in ("deviation_percent", "reordered_percent")
    }
    assert rows["PBP"]["deviation_percent"] < rows["TH"]["deviation_percent"]


def test_fitted_masks_beat_hashing_where_a_few_hosts_are_heavy(findings_of):
    findings = findings_of(masks, FLOWS=20_000, FRESH_SAMPLES=2, SEEDS=1)
    headline, rows = findings.headline, {row["method"]: row for row in findings.tables[-1].rows}
    ours, hashing = rows[mask_trials.ONE_RULE], rows[mask_trials.HASHING]
    assert headline["skewed_fresh_max_deviation_points"] == ours["fresh_points"]
    assert ours["fitted_worst_points"] < ours["fresh_points"] < hashing["fresh_points"]
    assert 2 * headline["max_deviation_points"] < headline["hashing_max_deviation_points"]


@pytest.mark.parametrize("flows", [8, 13])
def test_free_paths_need_a_quarter_of_the_rules(findings_of, flows):
    findings, quarter = findings_of(placement, FLOWS=flows), math.ceil(flows / 4)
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
