from tests.support import ROOT

EXAMPLE = ROOT / "topo/placement.yaml", "--flows", ROOT / "topo/flows.csv", "--controller"


def test_json_holds_the_contract_and_the_sweep(splitway):
    result = splitway.json("place", *EXAMPLE, "d", "--memory", "2,d=0", "--sweep")
    assert 0 < result["satisfied"] <= result["upper_bound"] < 1
    assert {"switch": "b", "pattern": "192.0.2.0/25", "next": None}.items() <= result["rules"][
        0
    ].items()
    assert [point["memory"] for point in result["sweep"]] == [0, 1, 2]
    assert all(rule["switch"] != "d" for rule in result["rules"])


def test_wrong_options_are_named(splitway):
    assert "no node x" in splitway("place", *EXAMPLE, "x", "--memory=2", code=2).stderr
    assert "memory" in splitway("place", *EXAMPLE, "d", "--memory=-1", code=2).stderr


def test_reproduce_needs_25_rules(splitway):
    assert splitway.json("reproduce", "placement")["headline"]["rules_for_full_delivery"] == 25
