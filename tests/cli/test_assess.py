import pytest

SQUARE = """
    network: {capacity: 10, links: [[a, b], [b, d], [a, c], [c, d], [c, d]]}
    demands: [[a, d, 8]]
"""


def test_the_limit_decides_the_exit_code_and_the_report_shows_the_worst_cases(splitway):
    scenario = splitway.write("square.yaml", SQUARE)
    result = splitway("assess", scenario, "--max-utilisation=79%", "--report=a.html", code=1)
    assert "80.00% is above the limit of 79.00%" in result.stderr
    assert "The worst case is link a - b, which puts a > c at 80.0%." in result.stdout
    assert "stroke-dasharray" in (splitway.folder / "a.html").read_text()
    cases = splitway.json("assess", scenario, "--max-utilisation=0.8", "--failures=links")["cases"]
    assert "link c - d #2" in [case["name"] for case in cases] and len(cases) == 5
    assert {"name", "detour_mlu", "mlu", "optimum", "stranded"} <= cases[0].keys()
    assert "write 80% or 0.8" in splitway("assess", scenario, "--max-utilisation=80", code=2).stderr


def test_a_saved_plan_for_a_series_is_assessed_on_another_and_beside_other_methods(splitway):
    scenario = splitway.write("square.yaml", SQUARE)
    splitway.write("one.csv", "time,a>d\n0,4\n1,6\n2,8\n3,5\n")
    splitway.write("two.csv", "time,a>d,b>d\n0,8,0\n1,8,8\n")
    assert "tried on 1 of" in splitway("plan", scenario, "--demands=one.csv", "-o", "p.json").stdout
    result = splitway.json("assess", "p.json", "--demands=two.csv", "--compare", "scenario", "ecmp")
    own, ecmp = ([case["mlu"] for case in each["cases"]] for each in result["policies"])
    assert own == pytest.approx([0.4, 1.2], abs=0.01) and ecmp == pytest.approx([0.4, 1.2])
