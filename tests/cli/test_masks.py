import csv
from ipaddress import IPv4Address

import pytest


def test_the_printed_rules_give_the_printed_shares_on_generated_traffic(splitway):
    splitway("traffic", "flows.csv", "--flows", 5000)
    result = splitway.json("masks", "--ratios", "1,3", "--traffic", "flows.csv", "--max-rules", 3)
    rules = [
        (int(IPv4Address(rule["value"])), int(IPv4Address(rule["mask"])), rule["path"])
        for rule in result["rules"]
    ]
    octets = [0, 0]
    for row in csv.DictReader((splitway.folder / "flows.csv").read_text().splitlines()):
        address = int(IPv4Address(row["dst"]))
        path = next(path for value, mask, path in rules if address & mask == value)
        octets[path] += int(row["bytes"])
    assert result["shares"] == pytest.approx([each / sum(octets) for each in octets])
    assert result["shares"] == pytest.approx([0.25, 0.75], abs=1e-3)
    assert len(rules) <= 3 and rules[-1][:2] == (0, 0)


def test_a_missed_target_is_a_warning_and_a_wrong_ratio_an_error(splitway):
    assert "more rules" in splitway("masks", "--ratios", "1,1,1", "--max-rules", 2).stderr
    assert "--ratios" in splitway("masks", "--ratios", "1,x", code=2).stderr
