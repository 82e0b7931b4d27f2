import json

import pytest

from splitway.cli.commands import app


def test_it_prints_the_headline_the_rows_and_the_notes(monkeypatch, capsys):
    monkeypatch.setattr("splitway.experiments.papers.placement.FLOWS", 8)
    app(["reproduce", "placement", "--json"], standalone_mode=False)
    result = json.loads(capsys.readouterr().out)
    assert result["headline"]["rules_for_full_delivery"] == 2
    assert [row["rules_a_switch"] for row in result["rows"]] == [0, 5]
    assert result["notes"]
    app(["reproduce", "placement"], standalone_mode=False)
    assert "\nrules_for_full_delivery: 2\n" in capsys.readouterr().out


@pytest.mark.slow
def test_the_whole_placement_experiment_agrees_with_its_paper(splitway):
    result = splitway.json("reproduce", "placement", "--report", "fig.html")
    assert result["headline"]["rules_for_full_delivery"] == 25
    assert len(result["rows"]) == 21
    assert result["notes"]
    assert "OneBigSwitch" in (splitway.folder / "fig.html").read_text()
