import pytest

from tests.support import ROOT


@pytest.mark.slow
def test_geant_is_measured_as_planned_and_loses_nothing(splitway):
    result = splitway.json("demo")
    ecmp = result["ecmp"]
    ours = result["splitway"]
    assert ecmp["planned_mlu"] / ours["planned_mlu"] == pytest.approx(1.546, abs=5e-4)
    assert result["ospf"]["planned_mlu"] < 1.05 * ours["planned_mlu"]
    later = result["after_failure"], result["after_shift"]
    for trials in later:
        assert min(trials, key=lambda name: trials[name]["measured_mlu"]) == "splitway"
    shown = (ROOT / "README.md").read_text()
    for trials in (result, *later):
        for name in ("ecmp", "ospf", "splitway"):
            trial = trials[name]
            assert trial["measured_mlu"] == pytest.approx(trial["planned_mlu"], rel=0.05)
            assert trial["delivered"] == trial["sent"]
            assert trial["lost"] == trial["misdelivered"] == 0
            if name != "ospf":
                assert f"{trial['measured_mlu']:.1%} ({trial['planned_mlu']:.1%})" in shown


def test_the_json_has_every_routing_in_every_situation(splitway):
    triangle = "{network: {capacity: 10, links: [[a, b], [b, c], [a, c]]}, demands: [[a, b, 8]]}"
    result = splitway.json("demo", splitway.write("n.yaml", triangle))
    assert result["ecmp"]["planned_mlu"] == pytest.approx(0.8)
    assert result["splitway"]["measured_mlu"] == pytest.approx(0.4, rel=0.05)
    assert "failure" not in result["ospf"]
    assert result["after_failure"]["ecmp"]["failure"] == "link a - b"
    assert list(result["after_shift"]) == ["ecmp", "ospf", "splitway"]


def test_the_table_names_the_switch_and_progress_goes_to_standard_error(splitway):
    result = splitway("demo", splitway.write("n.yaml", "network: {links: [[a, b]]}"))
    assert "run on the embedded switch" in result.stdout
    assert "Tuned OSPF" in result.stdout and "The capacities are assumed" in result.stdout
    assert "Sending" in result.stderr
    assert "After, with Splitway" in (splitway.folder / "splitway-demo.html").read_text()
