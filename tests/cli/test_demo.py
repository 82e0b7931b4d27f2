import pytest

from tests.support import ROOT


def test_geant_is_measured_as_planned_and_loses_nothing(splitway):
    result = splitway.json("demo")
    ecmp = result["ecmp"]
    ours = result["splitway"]
    assert ecmp["planned_mlu"] / ours["planned_mlu"] == pytest.approx(1.546, abs=5e-4)
    assert result["ospf"]["planned_mlu"] < 1.05 * ours["planned_mlu"]
    later = result["after_failure"], result["after_shift"]
    for own in later:
        assert min(own, key=lambda name: own[name]["measured_mlu"]) == "splitway"
    for trial in (each[name] for each in (result, *later) for name in ("ecmp", "ospf", "splitway")):
        assert trial["measured_mlu"] == pytest.approx(trial["planned_mlu"], rel=0.05)
        assert (trial["delivered"], trial["lost"], trial["misdelivered"]) == (trial["sent"], 0, 0)
    shown = (ROOT / "README.md").read_text()
    for trial in (each[name] for each in (result, *later) for name in ("ecmp", "splitway")):
        assert f"{trial['measured_mlu']:.1%} ({trial['planned_mlu']:.1%})" in shown


def test_the_table_names_the_switch_and_progress_goes_to_standard_error(splitway):
    result = splitway("demo", "gabriel/5/0")
    assert "run on the embedded switch" in result.stdout
    assert "Tuned OSPF" in result.stdout and "The capacities are assumed" in result.stdout
    assert "Sending" in result.stderr
    assert "After, with Splitway" in (splitway.folder / "splitway-demo.html").read_text()
