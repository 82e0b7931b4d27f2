import signal
from dataclasses import replace

import pytest

from splitway.cli import check_view
from splitway.controller.assessment.findings import Findings, Repair
from tests.rings import ring_text

TRIANGLE = "{network: {links: [[a, b], [b, c], [c, a]]}, demands: [[a, b, 1]]}"
ENDLESS_PLANNER = """
    import time
    import splitway

    @splitway.register_planner(time_limit=9999)
    def endless(network, demands):
        time.sleep(9999)
"""


def test_a_sound_network_passes_the_strict_check(splitway):
    result = splitway.json("check", splitway.write("n.yaml", TRIANGLE), "--strict")
    assert result["is_complete"] and result["failures"] == result["protected_failures"] == 6


def test_the_check_names_the_profile_and_counts_only_the_entries_of_its_tables(splitway):
    lean = "network: {links: [[a, b]]}\npolicy: {protection: off, icmp: off}"
    minimal = splitway.json("check", splitway.write("n.yaml", lean))
    assert "the pipeline's minimal profile" in splitway("check", "n.yaml").stdout
    named = splitway.json("check", splitway.write("n.yaml", f"{lean}\nprofile: default"))
    assert (minimal["profile"], named["profile"]) == ("minimal", "default")
    assert minimal["entries"] < named["entries"]


def test_a_failure_that_cuts_hosts_off_is_named_and_fails_the_strict_check(splitway):
    line = splitway.write("line.yaml", "network: {links: [[a, b], [b, c]]}")
    output = splitway("check", line).stdout
    assert "All 5 failures" in output and "without a path: 3, such as" in output
    assert "without a path" in splitway("check", line, "--strict", code=1).stderr


def test_there_is_no_verdict_on_what_was_not_tried(splitway):
    scenario = splitway.write("n.yaml", TRIANGLE)
    output = splitway("check", scenario, "--time-limit=0").stdout
    assert "repair" not in output and "sound" not in output
    result = splitway.json("check", scenario, "--time-limit=0")
    assert not (result["is_complete"] or result["repairs"] or result["protected_failures"])
    assert "tried" in splitway("check", scenario, "--time-limit=0", "--strict", code=1).stderr


def test_a_verdict_on_some_failures_says_which():
    repair = Repair("link a - b", None, 0, False, 2, 0, 0, 0, None, 3)
    findings = Findings(switches=3, failures=6, entries=9, whole=repair, repairs=(repair,))
    assert list(check_view.verdict("n", findings)) == [
        "n fits the tables: 3 switches, 9 entries.",
        "Of the 6 failures of one cable or one switch, only the busiest were tried:"
        " 1 tried, 1 repaired.",
        "The switches repair each of those tried by themselves, for every pair that has a path.",
    ]
    assert list(check_view.strict_objections(findings)) == ["5 of 6 failures were not tried"]
    nearly_all = replace(repair, pairs_affected=1000, pairs_unprotected=1)
    assert "99%" in list(check_view.verdict("n", replace(findings, repairs=(nearly_all,))))[-1]


def test_a_verdict_on_no_failure_says_whether_the_paths_were_followed():
    findings = Findings(switches=3, failures=6, entries=9)
    assert "before any path had been followed" in list(check_view.verdict("n", findings))[1]
    whole = Repair("nothing", None, 0, False, 0, 0, 0, 0, None, 3)
    _, paths, failures = check_view.verdict("n", replace(findings, whole=whole))
    assert "every path was followed" in paths and "crosses 3 switches" in paths
    assert failures.startswith("None of the 6 failures")


def test_a_verdict_does_not_count_a_path_that_outlasts_the_ttl_as_repaired():
    whole = Repair("nothing", None, 0, False, 2, 0, 0, 0, None, 3)
    expiring = replace(
        whole, failure="link a - b", pairs_expired=2, expired_pair=("a", "b"), longest_path=64
    )
    findings = Findings(switches=64, failures=1, entries=9, whole=whole, repairs=(expiring,))
    assert list(check_view.warnings(findings)) == [
        "after the failure of link a - b, packets are not delivered for 2 pairs of hosts:"
        " the path from a to b crosses 64 switches, which is too long for a TTL of 64"
    ]
    assert list(check_view.verdict("n", findings))[:2] == [
        "n fits, but has paths that are too long for a TTL of 64: 64 switches, 9 entries.",
        "Of the 1 failures of one cable or one switch, 0 are repaired.",
    ]
    assert list(check_view.strict_objections(findings)) == [
        "some traffic has only paths that are too long for a TTL of 64"
    ]


def test_pairs_that_cannot_reach_each_other_get_a_warning(splitway):
    result = splitway("check", splitway.write("n.dot", "digraph { x -> y -> z; y -> x }"))
    warning = "warning: 2 pairs of hosts cannot reach each other: no path leads from z"
    assert warning in result.stderr
    assert "sound" not in result.stdout


@pytest.mark.slow
def test_a_path_that_outlasts_the_ttl_is_not_counted_as_delivered(splitway):
    scenario = splitway.write("n.yaml", ring_text(64, policy={"routing": {"method": "ecmp"}}))
    result = splitway("check", scenario, "--time-limit=999")
    assert "after the failure of link n0 - n1, packets are not delivered" in result.stderr
    assert "the detour round link n0 - n1 is too long for a TTL of 64" in result.stderr
    assert "127 are repaired" in result.stdout and "sound" not in result.stdout


def endless_check(splitway):
    splitway.write("endless.py", ENDLESS_PLANNER)
    splitway.write("n.yaml", ring_text(60, policy={"routing": {"method": "endless"}}))
    return "check", "n.yaml", "--plugin=endless.py"


def test_the_time_limit_also_ends_the_planning(splitway):
    result = splitway.json(*endless_check(splitway), "--time-limit=1")
    assert (result["is_complete"], result["entries"], result["protection"]) == (False, None, None)


def test_ctrl_c_gives_what_has_been_found_and_is_no_success(splitway):
    with splitway.start(*endless_check(splitway), "--time-limit=999") as process:
        assert process.stderr.readline() == "Reading n.yaml ...\n"
        next(line for line in process.stderr if "Planning" in line)
        process.send_signal(signal.SIGINT)
        output, _ = process.communicate(timeout=200)
    assert process.returncode == 130
    assert "not checked" in output and "None of the 120 failures" in output
