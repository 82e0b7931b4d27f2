import pytest

import splitway
from tests.simulator.scenarios import scenario_of

PAIR = {"network": {"capacity": 10, "links": [["a", "b"]]}, "demands": [["a", "b", 1]]}
FITTED = {
    "prefixes": {"b": ["0.0.0.0/0"]},
    "policy": {"splitter": {"kind": "masks", "field": "dst", "traffic": "seen.csv"}},
}


def test_a_prefix_of_martians_gets_a_note_and_one_that_only_holds_some_does_not():
    site = scenario_of(PAIR, prefixes={"b": ["0.0.0.0/0", "126.0.0.0/7", "239.1.0.0/16"]}).site
    assert [note for note in site.assumptions if "forward" in note] == [
        "h2 has 239.1.0.0/16, but switches forward nothing from or to 224.0.0.0/3"
    ]


def test_masks_are_not_fitted_to_what_switches_drop():
    rows = "dst,bytes\n198.51.100.7,600\n224.0.0.251,300\n10.0.2.255,100\n"
    site = scenario_of(PAIR, FITTED, files={"seen.csv": rows}).site
    assert site.address_sample.sizes.tolist() == [600]
    assert "skipped 2 of the rows of seen.csv, with 40.0% of its bytes" in site.assumptions[-1]
    with pytest.raises(splitway.InputError, match="a multicast"):
        scenario_of(PAIR, FITTED, files={"seen.csv": "dst,bytes\n224.0.0.251,300\n"})
