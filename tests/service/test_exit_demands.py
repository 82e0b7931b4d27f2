"""Demands follow a prefix to its new exit, in a drained file, in `diff` and in the warnings."""

import json

import pytest

from splitway.algorithms.planning.draining import overload_warning
from splitway.algorithms.planning.exit_demands import after_edit
from splitway.cli.loading import load_live
from splitway.formats.scenarios.reading import load_scenario
from splitway.service.preview.difference import difference, started

# From i, the exit at a is one link away, and that at b two.
SHARED = {"prefix": "198.51.100.0/24", "via": ["100.64.1.2", "100.64.2.2"]}
RING = {
    "network": {"capacity": 10, "links": list(map(list, ["ia", "im", "mb", "bn", "na"]))},
    "hosts": {"user": "i", "server": "m"},
    "interfaces": [
        {"at": "a", "port": 10, "addresses": "100.64.1.1/30"},
        {"at": "b", "port": 10, "addresses": "100.64.2.1/30"},
    ],
    "routes": [SHARED],
    "demands": [["i", "a", 6]],
    "policy": {"routing": {"method": "ecmp"}, "protection": "off"},
}
DRAINED = {"drained": [["i", "a"]]}
ONLY_AT_B = {
    "routes": [{"prefix": ["198.51.100.0/24", "default"], "via": "100.64.2.2"}],
    "demands": [["i", "b", 1]],
}


def ring(**keys):
    return load_scenario(RING | keys)


def test_a_drained_files_demands_go_to_the_exit_that_the_drain_leaves_nearest():
    assert ring(**DRAINED).site.demands == {("i", "b"): 6}
    as_measured = ring(**DRAINED, demands=[["i", "b", 6]]).site
    assert as_measured.demands == {("i", "b"): 6} and not as_measured.assumptions


def test_the_warning_compares_with_the_exits_of_the_undrained_network():
    warning = overload_warning(ring(**DRAINED, demands=[["i", "a", 6], ["m", "b", 6]]))
    assert "from m to b is offered 120%" in warning and "the busiest has 60%" in warning


def test_a_controller_without_demands_keeps_its_notes_on_routes(tmp_path):
    path = tmp_path / "ring.yaml"
    routes = [SHARED, {"prefix": "203.0.113.0/24", "via": "100.64.2.2"}]
    content = {key: RING[key] for key in ("network", "hosts", "interfaces")} | {"routes": routes}
    path.write_text(json.dumps(content))
    *_, drawn, on_routes = load_scenario(path).site.assumptions
    notes = load_live(str(path), 0, None).site.assumptions
    assert on_routes in notes and drawn not in notes


def test_a_demand_that_a_fault_keeps_from_its_nearest_exit_stays():
    site = ring().site
    assert after_edit({("i", "b"): 6}, site, site) == {("i", "b"): 6}


@pytest.mark.parametrize(
    ("edit", "measured"),
    [(DRAINED, None), (DRAINED, {("i", "a"): 6.0}), (ONLY_AT_B, {("i", "a"): 6.0})],
)
def test_diff_moves_the_load_to_the_new_exit(edit, measured):
    found = difference(started(ring(), 50051), ring(**edit), measured)
    before = {row.src + row.dst: row.before for row in found.link_loads if row.before}
    after = {row.src + row.dst: row.after for row in found.link_loads if row.after}
    assert before == pytest.approx({"ia": 0.6})
    assert after == pytest.approx({"im": 0.6, "mb": 0.6})
