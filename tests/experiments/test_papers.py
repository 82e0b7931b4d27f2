"""The long experiments, cut very short. `make bench` runs them whole."""

import json
import math

import pytest

from splitway.experiments.papers import labels, sote, thr
from splitway.model.progress import no_progress
from splitway.reports.results import findings_report

SHORT = {"duration": 0.3, "warmup": 0.1}
CUTS = {
    labels: {"TRAFFIC": labels.TRAFFIC.model_copy(update=SHORT)},
    thr: {"TRAFFIC": thr.TRAFFIC.model_copy(update=SHORT)},
    sote: {"MATRICES": 1, "DEPLOYMENT_RATES": (30,), "PAPER": dict([*sote.PAPER.items()][1:2])},
}
HEADLINES = {
    labels: {
        "core_entry_reduction_percent",
        "control_message_reduction_percent",
        "delivered_gain_percent",
    },
    thr: {
        f"{name}_{key}_percent"
        for name in ("thr", "balanced")
        for key in ("deviation", "reordered")
    },
    sote: {"gap_percent"},
}


@pytest.mark.parametrize("paper", CUTS, ids=lambda paper: paper.__name__.rpartition(".")[2])
def test_an_experiment_gives_its_headline_its_tables_and_its_figures(paper, monkeypatch):
    monkeypatch.setattr(paper, "run_all", lambda run, tasks, *_: [run(task) for task in tasks])
    for name, value in CUTS[paper].items():
        monkeypatch.setattr(paper, name, value)
    findings = paper.reproduce(0, False, no_progress)
    assert all(math.isfinite(findings.headline[key]) for key in HEADLINES[paper])
    assert json.dumps([table.rows for table in findings.tables], allow_nan=False)
    assert findings_report("", findings).count("<svg") == len(findings.figures) > 0
