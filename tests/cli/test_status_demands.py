"""`splitway status --demands`, against a controller that answers as the test says."""

import csv
import json
import os

import pytest

from splitway.cli import status_demands
from splitway.cli.controller_client import NotInChargeError
from splitway.cli.status import status
from splitway.controller.metering.totals import Totals
from splitway.errors import InputError, SplitwayError
from splitway.formats.scenarios.reading import load_scenario

NODES = ["New York", 'a,"b"', "=1+1", "#3", "Zürich"]
PAIR = tuple(NODES[:2])
GONE = SplitwayError("no controller answers")


def totals(seconds, megabits, meter="first", pairs=(PAIR,), rate_scale=1):
    counted = Totals(meter, rate_scale, seconds)
    for src, dst in pairs:
        counted.toward[src, dst] = megabits * 125_000
        counted.from_hosts[src,] = megabits * 125_000
    return counted.as_json()


@pytest.fixture
def record(monkeypatch, tmp_path):
    """Runs the command on some answers, which Ctrl-C follows, and reads the file as `plan` does."""
    links = [[NODES[0], node, 10] for node in NODES[1:]]
    scenario = tmp_path / "net.yaml"
    scenario.write_text(json.dumps({"network": {"links": links}}))

    def run(*answers, **options):
        remaining = iter([*answers, KeyboardInterrupt()])

        def get_json(_controller, _path):
            answer = next(remaining)
            if isinstance(answer, BaseException):
                raise answer
            return answer

        monkeypatch.setattr(status_demands, "get_json", get_json)
        if answers:
            status(demands=run.path, interval=0.004, **options)
        return load_scenario(scenario, demands=run.path).site

    run.path = tmp_path / "matrix.csv"
    return run


def test_a_matrix_reads_back_with_its_names_and_at_the_scenarios_scale(record, capsys):
    pairs = [(src, dst) for src in NODES for dst in NODES if src != dst]
    site = record(totals(1, 0), totals(3, 5, pairs=pairs, rate_scale=0.002))
    assert dict(site.demands) == dict.fromkeys(pairs, pytest.approx(1250))
    assert site.series is None
    assert not [note for note in site.assumptions if "ignored" in note or "skipped" in note]
    assert "runs at 0.002 times the scenario's rates" in capsys.readouterr().err


def test_a_series_has_gaps_for_a_restart_and_keeps_its_matrices_at_ctrl_c(record, capsys):
    answers = [NotInChargeError("wait"), totals(0, 0), totals(1, 4), GONE]
    answers += [totals(1, 50, "second"), totals(9, 99, "third"), totals(10, 107, "third")]
    with pytest.raises(KeyboardInterrupt):
        record(*answers, totals(11, 107, "third"), watch=True)
    assert record().series.rates.tolist() == [[4], [8]]
    gaps = [
        row for row in csv.reader(record.path.read_text().splitlines()) if "no matrix" in row[0]
    ]
    assert len(gaps) == capsys.readouterr().err.count("no matrix") == 5


def test_a_count_ends_a_series_which_replaces_an_earlier_one(record, capsys):
    record(totals(0, 0), totals(1, 9))
    capsys.readouterr()
    site = record(totals(0, 0), totals(1, 1), totals(2, 4), count=2, as_json=True)
    assert site.series.rates.tolist() == [[1], [3]]
    first, _ = json.JSONDecoder().raw_decode(capsys.readouterr().out)
    assert first["demands"] == [{"src": PAIR[0], "dst": PAIR[1], "rate": 1}]


@pytest.mark.parametrize("last", [GONE, totals(1, 0), totals(1, 5, "second")])
def test_without_a_matrix_the_earlier_file_stays(record, last):
    record(totals(0, 0), totals(1, 9))
    with pytest.raises(SplitwayError, match="is not written"):
        record(totals(0, 0), last)
    assert dict(record().demands) == {PAIR: 9}


def test_a_file_of_another_kind_is_refused_before_anything_is_measured(record):
    record.path.write_text("time,src,dst,rate (Mbit/s)\n0,a,b,1\n")
    with pytest.raises(InputError, match="holds something other than a measured matrix"):
        record(GONE)
    assert record.path.read_text().endswith("0,a,b,1\n")


def test_a_matrix_that_the_disk_refuses_leaves_no_part(record, monkeypatch):
    outcomes = iter([None, OSError(28, "No space left on device")])

    def fsync(_file):
        if error := next(outcomes):
            raise error

    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(InputError, match="No space left"):
        record(totals(0, 0), totals(1, 1), totals(2, 4), count=2)
    assert dict(record().demands) == {PAIR: 1}


def test_a_count_needs_a_file():
    with pytest.raises(InputError, match="needs --demands"):
        status(count=3)
