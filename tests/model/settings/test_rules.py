import pytest

from splitway.model.settings.rules import RuleSettings

UPPER = {"path": ["a", "b", "d"]}
LOWER = {"path": ["a", "c", "d"]}
TUPLE = {"L": 1, "VL": 1, "VH": 4, "r": 1}


@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        ({}, "give one of"),
        (UPPER | {"action": "drop"}, "give one of"),
        (UPPER | {"at": ["a"]}, "give one of"),
        ({"path": ["a", "b", "a"]}, "each once"),
        ({"planes": [UPPER, {"path": ["a", "c"]}]}, "end at one node"),
        ({"planes": [UPPER, UPPER]}, "a path of its own"),
        ({"planes": [UPPER | {"share": 0}]}, "some plane a share"),
        ({"planes": [UPPER, LOWER | {"tuple": TUPLE}]}, "but the last"),
        ({"planes": [UPPER | {"tuple": TUPLE | {"bits": [1]}}, LOWER]}, "either r or bits"),
        ({"action": "drop", "fraction": 0.5}, "a fraction goes with"),
        ({"action": "drop", "dst_port": "90-80"}, "is empty"),
    ],
)
def test_a_rule_that_makes_no_sense_is_refused(rule, cause):
    with pytest.raises(ValueError, match=cause):
        RuleSettings(**rule)


def test_protocols_may_be_named_and_ports_may_be_ranges():
    rule = RuleSettings(action="drop", protocol="UDP", src_port="1024-2047", dst_port=53)
    assert (rule.protocol, rule.src_port, rule.dst_port) == (17, (1024, 2047), (53, 53))


@pytest.mark.parametrize(
    ("rule", "edges"),
    [({"action": "drop"}, ["a", "d"]), ({"action": "drop", "at": ["d"]}, ["d"]), (UPPER, ["a"])],
)
def test_a_rule_applies_where_it_says_or_where_its_path_starts(rule, edges):
    assert [edge for edge in "ad" if RuleSettings(**rule).applies_at(edge)] == edges
