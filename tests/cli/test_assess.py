import json

import pytest

from tests.rings import ring_text

SQUARE = """
    network: {capacity: 10, links: [[a, b], [b, d], [a, c], [c, d], [c, d]]}
    demands: [[a, d, 8]]
"""


def test_the_limit_decides_the_exit_code_and_the_report_shows_the_worst_cases(splitway):
    scenario = splitway.write("square.yaml", SQUARE)
    result = splitway("assess", scenario, "--max-utilisation=79%", "--report=a.html", code=1)
    assert "80.00% is above the limit of 79.00%" in result.stderr
    assert "The worst case is link a - b, which puts a > c at 80.0% once" in result.stdout
    assert "stroke-dasharray" in (splitway.folder / "a.html").read_text()
    cases = splitway.json("assess", scenario, "--max-utilisation=0.8", "--failures=links")["cases"]
    assert "link c - d #2" in [case["name"] for case in cases]
    assert len(cases) == 5
    assert {"name", "detour_mlu", "mlu", "optimum", "stranded"} <= cases[0].keys()
    assert "write 80% or 0.8" in splitway("assess", scenario, "--max-utilisation=80", code=2).stderr


def test_a_saved_plan_for_a_series_is_assessed_on_another_and_beside_other_methods(splitway):
    scenario = splitway.write("square.yaml", SQUARE)
    splitway.write("one.csv", "time,a>d\n0,4\n1,6\n2,8\n3,5\n")
    splitway.write("two.csv", "time,a>d,b>d\n0,8,0\n1,8,8\n")
    assert "tried on 1 of" in splitway("plan", scenario, "--demands=one.csv", "-o", "p.json").stdout
    result = splitway.json("assess", "p.json", "--demands=two.csv", "--compare", "scenario", "ecmp")
    own, ecmp = result["policies"]
    assert [case["mlu"] for case in own["cases"]] == pytest.approx([0.4, 1.2], abs=0.01)
    assert [case["mlu"] for case in ecmp["cases"]] == pytest.approx([0.4, 1.2])


SPUR = """
    network: {capacity: 100, links: [[a, b], [b, c], [a, c], [c, d]]}
    demands: [[a, b, 10], [a, d, 50]]
"""
# A detour moves a third of a's traffic onto one other way, and the controller onto both.
FAN = """
    network:
      links: [[a, b, 40], [b, d, 40], [a, c, 20], [c, d, 30], [a, e, 20], [e, d, 30],
              [f, a, 1]]
    demands: [[a, d, 24], [f, a, 0.65]]
    policy: {routing: {method: ecmp}}
"""


def test_who_is_cut_off_is_named_and_fails_a_strict_assessment(splitway):
    command = "assess", splitway.write("n.yaml", SPUR), "--failures=links", "--max-utilisation=80%"
    assert "cuts off switch d, and strands 50 of 60 Mbit/s" in splitway(*command).stdout
    result = splitway(*command, "--strict", "--json", code=1)
    assert "error: link c - d cuts off switch d" in result.stderr
    (cut,) = [case for case in json.loads(result.stdout)["cases"] if case["cut_off"]]
    assert (cut["name"], cut["cut_off"], cut["cut_off_rate"]) == ("link c - d", ["d"], 50)


def test_the_traffic_of_a_failed_switch_itself_passes_a_strict_assessment(splitway):
    cases = splitway.json("assess", splitway.write("n.yaml", SQUARE), "--strict")["cases"]
    assert max(case["stranded"] for case in cases) == 8


def test_each_figure_has_its_own_link_and_the_peak_is_in_the_headline(splitway):
    command = "assess", splitway.write("n.yaml", FAN), "--failures=links"
    found = splitway.json(*command)
    assert (found["peak"]["detour_mlu"], found["worst"]["mlu"]) == pytest.approx((0.8, 0.65))
    result = splitway(*command, "--max-utilisation=70%", "--report=a.html")
    assert "the peak is 80.0%" in result.stdout
    assert "the peak is 80.0%" in (splitway.folder / "a.html").read_text()
    assert "warning" in result.stderr and "80.00% is above the limit of 70.00%" in result.stderr
    rows = [" ".join(line.split()) for line in result.stdout.splitlines()]
    assert any(case["busiest_link"] != case["detour_busiest_link"] for case in found["cases"])
    for case in found["cases"]:
        before = f"{' > '.join(case['detour_busiest_link'])} {case['detour_mlu']:.1%}"
        after = f"{' > '.join(case['busiest_link'])} {case['mlu']:.1%}"
        assert any(row.startswith(f"{case['name']} {before} {after} ") for row in rows)
    splitway(*command, "--max-detour-utilisation=70%", code=1)
    splitway(*command, "--max-detour-utilisation=81%")


def test_an_optimum_that_holds_only_under_the_rules_says_so(splitway):
    scenario = splitway.write("n.yaml", SQUARE + "    policy: {rules: [{path: [a, b, d]}]}")
    assert "the optimum under the rules is 80.0%" in splitway("assess", scenario).stdout
    assert splitway.json("assess", scenario, "--failures=links")["under_rules"] is True


def test_a_path_that_outlasts_the_ttl_fails_a_strict_assessment(splitway):
    scenario = splitway.write("n.yaml", ring_text(64, policy={"routing": {"method": "ecmp"}}))
    result = splitway("assess", scenario, "--failures=links", "--strict", code=1)
    assert "link n0 - n1: 2 Mbit/s have a path too long for a TTL of 64" in result.stderr


def test_what_a_comparison_or_a_series_leaves_out_is_said(splitway):
    splitway.write(
        "ruled.yaml",
        """
        network: {capacity: 10, links: [[a, b], [b, d], [a, d]]}
        demands: [[a, d, 4]]
        policy: {routing: {method: ecmp}, rules: [{path: [a, b, d]}]}
        """,
    )
    compared = splitway("assess", "ruled.yaml", "--failures=links", "--compare", "scenario", "ecmp")
    assert "the scenario's rules are left out under ecmp;" in compared.stderr
    splitway.write("two.csv", "time,a>d\n0,2\n1,6\n")
    alone = splitway("assess", "ruled.yaml", "--demands=two.csv", "--failures=links")
    assert "failures were tried under the mean of the series" in alone.stdout
    assert "left out" not in alone.stderr
