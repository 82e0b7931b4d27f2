from tests.controller.rig import rigged
from tests.support import network_of, site_of

SITE = site_of(network_of("ab", "bd", "ac", "ce", "ed"), edges="abd")


def test_a_class_takes_its_own_path_and_label_but_only_toward_the_paths_end():
    rule = {"protocol": "udp", "dst_port": "5000-5010", "path": list("aced")}
    with rigged(SITE, rules=[rule]) as rig:
        special, usual = (rig.walk("a", "d", dst_port=port) for port in (5010, 5011))
        assert (special[0], usual[0], special[1] != usual[1]) == ("aced", "abd", True)
        assert rig.walk("a", "b", dst_port=5000)[0] == "ab"


def test_the_first_rule_wins_and_applies_only_where_it_says():
    rules = [
        {"dst_port": 22, "path": list("aced")},
        {"src": "10.0.0.0/8", "action": "drop", "at": ["a"]},
    ]
    with rigged(SITE, rules=rules) as rig:
        paths = [rig.walk("a", "d", dst_port=22), rig.walk("a", "d"), rig.walk("b", "d")]
        assert [path for path, _ in paths] == ["aced", "a!", "bd"]
