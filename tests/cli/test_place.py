from tests.support import ROOT

EXAMPLE = ROOT / "topo/placement.yaml", "--flows", ROOT / "topo/flows.csv", "--controller"


def test_json_holds_the_contract_and_the_sweep(splitway):
    result = splitway.json("place", *EXAMPLE, "d", "--memory", "2,d=0", "--sweep")
    assert 0 < result["satisfied"] <= result["upper_bound"] < 1
    first = result["rules"][0]
    assert (first["switch"], first["pattern"], first["next"]) == ("b", "192.0.2.0/25", None)
    assert [point["memory"] for point in result["sweep"]] == [0, 1, 2]
    assert all(rule["switch"] != "d" for rule in result["rules"])


def test_wrong_options_are_named(splitway):
    assert "no node x" in splitway("place", *EXAMPLE, "x", "--memory=2", code=2).stderr
    assert "memory" in splitway("place", *EXAMPLE, "d", "--memory=-1", code=2).stderr


def test_shields_are_among_the_rules_of_the_json(splitway):
    flows = splitway.write(
        "f.csv", "pattern,ingress,egress,rate\n10.0.0.0/8,a,a,1\n10.1.0.0/16,d,d,1"
    )
    result = splitway.json("place", EXAMPLE[0], "--flows", flows, "--controller=d", "--memory=2")
    at_a = [
        (r["pattern"], r["next"], r["priority"], r["shield"])
        for r in result["rules"]
        if r["switch"] == "a"
    ]
    assert at_a == [
        ("10.0.0.0/8", None, 1, False),
        ("10.1.0.0/16", result["defaults"]["a"], 2, True),
    ]


def test_a_placement_that_ran_out_of_time_is_not_called_exact(splitway):
    command = "place", *EXAMPLE, "d", "--memory=2,d=0", "--method=exact"
    result = splitway(*command, "--time-limit=0")
    assert "time ran out" in result.stderr and "exact" not in result.stdout
    assert splitway.json(*command)["timed_out"] is False
