import json
import re

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from splitway.errors import InputError
from splitway.formats.programs.commands.others import REFUSED
from splitway.formats.programs.entries import read_entries
from splitway.formats.scenarios.reading import load_scenario
from splitway.notes import Notes
from splitway.p4runtime.entries import Count
from splitway.p4runtime.named.records import Rates
from tests.formats.programs.entry_files import COMMANDS, PROGRAM, M, inserts, modifies, updates
from tests.fuzzing import damaged, survives

reusing_files = settings(suppress_health_check=list(HealthCheck))
TOP = 2**31 - 1
STATION = [0x080000000111, 1]


@pytest.fixture
def run(write):
    """From commands, with semicolons for line ends, to their updates."""

    def run(commands, notes=None):
        path = write("s1-commands.txt", commands.replace("; ", "\n"))
        return updates(read_entries(path, PROGRAM, notes))

    return run


def route(address, group):
    return M.table_entry("routes", [address], "flood", [group])


def test_the_sample_comes_to_these_writes_in_an_order_that_a_switch_takes():
    notes = Notes()
    writes = read_entries(COMMANDS, PROGRAM, notes)
    flooded = [(1, 0), (2, 0), (2, 5), (3, 5)]
    assert updates(writes) == [
        *inserts(
            M.member("spread", 1, "send", [1]),
            M.member("spread", 2, "send", [2]),
            M.group("spread", 1, [1, 2]),
            M.member("plain", 1, "send", [3]),
        ),
        *modifies(M.default_entry("routes", "drop"), M.default_entry("style", "paint", [2, 5])),
        *inserts(
            M.table_entry("routes", ["10.0.1.1/32"], "forward", [0x080000000111, 3]),
            M.table_entry("routes", ["10.0.2.0/24"], "forward", [0x080000000222, 2]),
            route(None, 1),
            M.table_entry("routes6", ["2001:db8::/32"], "send", [2]),
            M.table_entry("In.acl", {"address": "10.9.0.0/16"}, "drop", priority=TOP - 20),
            M.table_entry("In.acl", ["10.9.9.0/24", (80, 90), 1], "send", [4], priority=TOP),
            M.table_entry("stations", STATION, "police", idle_timeout=60),
            M.table_entry("paths", [0x9000], group=1),
            M.table_entry("hops", [(0xAA, 0xFF)], member=1, priority=TOP - 7),
        ),
        *modifies(
            M.meter("policer", STATION, Rates(125_000, 1500, 250_000, 3000)),
            *(M.meter("limits", index, Rates(100, 1, 500, 1)) for index in range(3)),
            M.counter("seen", 2, Count(7, 700)),
            M.counter("hits", ["10.0.2.0/24"], Count(3, 300)),
        ),
        *inserts(
            M.multicast_group(1, flooded), M.clone_session(100, [3]), M.clone_session(101, flooded)
        ),
    ]
    assert writes[6].place == f"{COMMANDS}: line 6"
    assert list(notes) == ["skipped the command table_dump, which would change nothing"]


ADD = "table_add routes flood"
MEMBERS = "act_prof_create_member spread send 1; act_prof_create_group spread"
GROUPED = f"{MEMBERS}; act_prof_add_member_to_group spread 0 0"
NODE = "mc_mgrp_create 1; mc_node_create 0 1; mc_node_associate 1 0"


@pytest.mark.parametrize(
    ("commands", "same_as"),
    [
        (f"{ADD} 1/32 => 1 # why; // no; ; EOF; nonsense", f"{ADD} 1/32 => 1"),
        (f"{ADD} 1/32 => 1; table_clear routes; {ADD} 1/32 => 2; table_delete routes 0", ""),
        ("table_set_default routes drop; table_reset_default routes", ""),
        (f"{ADD} 1/32 => 1; table_modify routes flood 0 2", f"{ADD} 1/32 => 2"),
        (f"{ADD} 1/32 => 1; counter_write hits 0 1 1; counter_reset hits", f"{ADD} 1/32 => 1"),
        ("counter_write seen 0 1 1; counter_reset seen; register_reset any", ""),
        (f"{GROUPED}; act_prof_remove_member_from_group spread 0 0", MEMBERS),
        (f"{GROUPED}; act_prof_delete_group spread 0; act_prof_delete_member spread 0", ""),
        (
            f"{GROUPED}; table_indirect_add_with_group paths 1 => 0; table_indirect_delete paths 0"
            "; table_indirect_delete_group paths 0; act_prof_modify_member spread send 0 => 2",
            "act_prof_create_member spread send 2",
        ),
        (f"{NODE}; mc_node_dissociate 1 0", "mc_mgrp_create 1"),
        (f"{NODE}; mc_node_destroy 0; mc_node_create 0 1 |; mc_node_associate 1 0", NODE),
        (f"{NODE}; mc_node_update 0 3 2", NODE.replace("create 0 1", "create 0 2 3")),
        (f"{NODE}; mc_mgrp_destroy 1", ""),
        (
            "mirroring_add 1 2; mirroring_add 1 3; mirroring_add 2 2; mirroring_delete 2",
            "mirroring_add 1 3",
        ),
        (
            "pvs_add kinds 1; pvs_add kinds 1; pvs_add kinds 2; pvs_remove kinds 2",
            "pvs_add kinds 1",
        ),
        ("pvs_add kinds 1; pvs_clear kinds", ""),
    ],
)
def test_later_commands_change_what_earlier_ones_made(run, commands, same_as):
    assert run(commands) == run(same_as)
    assert bool(run(same_as)) == bool(same_as)


def test_a_value_of_a_set_holds_its_fields_in_a_row(run):
    assert run("pvs_add pairs 0x100003") == modifies(M.value_set("pairs", [(0x800, 3)]))


def test_a_direct_meters_rates_reach_the_entries_that_come_later(run):
    notes = Notes()
    found = run(
        "meter_array_set_rates policer 5e-7:1 1e-5:2; table_add stations police 1 1 =>", notes
    )
    assert found[1:] == modifies(M.meter("policer", [1, 1], Rates(1, 1, 10, 2)))
    assert "rounded a meter's rate of 0.5 a second to 1" in next(iter(notes))


@reusing_files
@given(st.lists(st.none() | st.integers(0, 9), max_size=20))
def test_a_handle_is_the_lowest_free_slot_with_a_count_of_its_deletes(run, steps):
    slots = []
    deletes = [0] * len(steps)
    commands = []
    for address, step in enumerate(steps):
        if step is None or step >= len(slots) or slots[step] is None:
            commands.append(f"{ADD} {address}/32 => 1")
            free = slots.index(None) if None in slots else len(slots)
            slots[free : free + 1] = [address]
        else:
            commands.append(f"table_delete routes {deletes[step] << 24 | step}")
            deletes[step] += 1
            slots[step] = None
    assert run("; ".join(commands)) == inserts(*(route(one, 1) for one in slots if one is not None))


@pytest.mark.parametrize(
    ("commands", "message"),
    [
        ("table_ad routes", "has no command table_ad; did you mean table_add?"),
        ("table_delete routes", "expected table_delete TABLE HANDLE"),
        ("table_add routes", "expected table_add TABLE ACTION KEY => ARGUMENTS..."),
        ("table_add ipv4_lpm drop 1/32 =>", "table_add: the program has no table ipv4_lpm"),
        (f"{ADD} 1/32 =>1", "expected => after the key"),
        (f"{ADD} => 1", "has 1 key field (hdr.frame.address), and got 0"),
        (f"{ADD} 1/32 => 1 2", "the action In.flood has 1 parameter (group), and got 2"),
        (f"{ADD} 1/32 => -1", "no negative numbers"),
        (f"{ADD} 2/31 => 1; {ADD} 3/31 => 2", "line 1 has the same key"),
        ("table_add In.acl drop 0&&&0 0->1 0&&&0 =>", "ends with its priority"),
        ("table_add In.acl send 0&&&0 0->1 0&&&0 => 3", "an argument or the priority is missing"),
        ("table_add In.acl drop 0&&&0 0->1 1&&&1 => 1", "its mask must have all bits or none"),
        ("meter_array_set_rates fixed_policer 1:1 1:1", "gives the table In.fixed its entries"),
        ("table_clear fixed", "the program gives the table In.fixed its entries"),
        (
            f"{ADD} 1/32 => 1; table_delete routes 0; {ADD} 1/32 => 1; table_delete routes 0",
            "no entry with the handle 0 at this line; it has 16777216",
        ),
        (f"{ADD} 1/32 => 1; table_set_timeout routes 0 5", "lacks `support_timeout = true`"),
        (f"{GROUPED}; act_prof_delete_member spread 0", "the member 0 is still in use"),
        (f"{GROUPED}; act_prof_add_member_to_group spread 0 0", "is in the group 0 already"),
        (f"{MEMBERS}; table_indirect_add_with_group paths 1 => 0", "has no members yet"),
        ("table_indirect_add routes 1/32 => 0", "In.routes has no action profile"),
        ("mc_node_create 0 1; mc_node_associate 1 0", "there is no multicast group 1"),
        (f"{NODE}; mc_mgrp_create 2; mc_node_associate 2 0", "is in the group 1 already"),
        (f"{NODE}; mc_node_create 0 1; mc_node_associate 1 1", "port 1 has the instance 0 twice"),
        ("mc_node_create 0 1 | 2", "no link aggregation groups"),
        ("mirroring_add 0 1", "a clone session's id must be from 1 to 32,767, not 0"),
        ("mirroring_add_mc 1 9", "makes no multicast group 9"),
        ("meter_set_rates limits 3 1:1 1:1", "an index of In.limits must be from 0 to 2"),
        ("meter_set_rates limits 0 nan:1 1:1", "expected RATE:BURST"),
        ("pvs_add kinds 0x10000", "Parse.kinds: 0x10000 does not fit in 16 bits"),
        *((f"{name} 1", f"{name} is not supported: {why}") for name, why in REFUSED.items()),
    ],
    ids=lambda text: text[-40:],
)
def test_an_error_names_the_line_and_the_cause(run, commands, message):
    line = commands.count("; ") + 1
    with pytest.raises(InputError, match=f"s1-commands.txt: line {line}: .*{re.escape(message)}"):
        run(commands)


def test_sessions_cannot_repeat_a_group_without_end(run):
    ports = " ".join(map(str, range(500)))
    sessions = "; ".join(f"mirroring_add_mc {session} 1" for session in range(1, 2001))
    with pytest.raises(InputError, match="more than 1,000,000 replicas"):
        run(f"{NODE}; mc_node_update 0 {ports}; {sessions}")


@reusing_files
@given(damaged(COMMANDS.read_text()))
def test_a_damaged_file_gives_a_result_or_an_input_error(tmp_path, text):
    survives(lambda path: read_entries(path, PROGRAM), tmp_path / "s1.txt", text)


def test_a_switch_gets_its_value_sets_in_its_program_and_not_as_writes(write):
    write("a.txt", f"pvs_add kinds 0x8\n{ADD} 1/32 => 1")
    write("b.txt", "")
    scenario = {
        "network": {"capacity": 10, "links": [["a", "b"]]},
        "program": str(COMMANDS.with_name("configurable.json")),
        "switches": {node: {"entries": f"{node}.txt"} for node in "ab"},
    }
    programs = load_scenario(write("s.yaml", json.dumps(scenario))).programs
    assert updates(programs["a"].entries) == inserts(route(1, 1))
    start = json.loads(programs["a"].program.bmv2_json)["parsers"][0]["parse_states"][0]
    assert [transition["value"] for transition in start["transitions"]] == ["0x0008", None]
    assert programs["b"].program.bmv2_json == PROGRAM.bmv2_json
