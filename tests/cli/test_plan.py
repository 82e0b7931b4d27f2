import pytest


def test_json_holds_the_contract(splitway):
    result = splitway.json("plan", "sndlib/abilene")
    links = result["links"]
    assert result["mlu"] == pytest.approx(max(link["load"] / link["capacity"] for link in links))
    assert result["lower_bound"] == pytest.approx(result["mlu"])
    assert set(links[0]) == {"src", "dst", "capacity", "weight", "load"}
    assert len(result["sdn_nodes"]) == 12
    for split in result["splits"]:
        assert {links[int(index)]["src"] for index in split["shares"]} == {split["node"]}
        assert sum(split["shares"].values()) == pytest.approx(1)


def test_the_assumption_is_said_once(splitway):
    result = splitway("plan", "sndlib/abilene", "--method", "ecmp")
    assert result.stderr.count("assumed") == 1
    assert "88.2%" in result.stdout


@pytest.mark.parametrize("arguments", [("nowhere",), ("sndlib/geant", "--method", "magic")])
def test_bad_input_exits_with_2_and_names_it(splitway, arguments):
    result = splitway("plan", *arguments, code=2)
    assert (result.stdout, arguments[-1] in result.stderr) == ("", True)
