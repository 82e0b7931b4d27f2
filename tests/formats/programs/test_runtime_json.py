import json
import re
from ipaddress import IPv4Network

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from splitway.errors import InputError
from splitway.formats.files.json_lines import json_lines
from splitway.formats.programs.entries import read_entries
from splitway.notes import Notes
from tests.formats.programs.entry_files import PROGRAM, RUNTIME, M, inserts, modifies, updates
from tests.fuzzing import damaged, survives

reusing_files = settings(suppress_health_check=list(HealthCheck))


def test_all_that_the_tutorials_take_is_read_with_its_line():
    writes = read_entries(RUNTIME, PROGRAM)
    assert updates(writes) == modifies(M.default_entry("routes", "drop")) + inserts(
        M.table_entry("routes", ["10.0.1.1/32"], "forward", [0x080000000111, 1]),
        M.table_entry("routes6", ["2001:db8::/32"], "send", [2]),
        M.table_entry("In.acl", ["10.9.0.0/16", "80..90", None], "drop", priority=5),
        M.table_entry("Out.acl", [1, 254], "drop"),
        M.multicast_group(1, [(1, 1), (2, 1)]),
        M.clone_session(57, [(3, 1)]),
    )
    lines = (6, 7, 13, 19, 26, 34, 40)
    assert [write.place for write in writes] == [f"{RUNTIME}: line {line}" for line in lines]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"bmv2"', '"tofino"', "line 2, target: should be 'bmv2'"),
        (
            "configurable.p4.",
            "basic.p4.",
            "line 3, p4info: these entries are for the program basic",
        ),
        ("configurable.json", "basic.json", "line 4, bmv2_json: these entries are for the program"),
        ("In.routes6", "MyIngress.ipv6_lpm", "line 13, table_entries[2]: the program has no table"),
        ('"port": 1', '"port": 1000', "line 7, table_entries[1]: the parameter port of the action"),
        ('"priority": 5', '"priority": "high"', "line 22, table_entries[3].priority: should be"),
        ('"priority": 5,', "", "line 19, table_entries[3]: the table In.acl has a ternary"),
        ('"action_name": "In.send",', "", "line 13, table_entries[2]: the key action_name is"),
        ("true,", 'true, "priority": 1,', "line 6, table_entries[0]: a default action has neither"),
        ('"egress_port": 2', '"egress_port": 1', "line 34, multicast_group_entries[0]: port 1 has"),
        (": 57", ": 0", "line 40, clone_session_entries[0]: a clone session's id must be from 1"),
        (": 0}", ": 64}", "line 40, clone_session_entries[0]: BMv2 refuses a session with"),
        ("[80, 90]}", "[80, 90],}", "line 21: not JSON"),
    ],
)
def test_an_error_names_the_file_and_the_line(write, old, new, message):
    path = write("s1-runtime.json", RUNTIME.read_text().replace(old, new))
    with pytest.raises(InputError, match=re.escape(f"{path}: {message}")):
        read_entries(path, PROGRAM)


def test_a_variant_takes_the_entries_of_the_program_that_it_stands_in_for(write):
    path = write("s1-runtime.json", RUNTIME.read_text().replace("configurable", "basic"))
    writes = read_entries(path, PROGRAM, is_variant=True)
    assert updates(writes) == updates(read_entries(RUNTIME, PROGRAM))


def test_one_key_twice_is_refused_however_it_is_spelt(write):
    entries = (
        json.dumps({"table": "routes", "match": {"address": address}, "action_name": "drop"})
        for address in (["0.0.0.1", 32], 1)
    )
    path = write("s1.json", '{"table_entries": [\n' + ",\n".join(entries) + "]}")
    with pytest.raises(InputError, match=r"line 3, table_entries\[1\]: line 2 has the same key"):
        read_entries(path, PROGRAM)


def test_an_unknown_key_is_noted_and_a_file_of_only_those_is_refused(write):
    notes = Notes()
    assert read_entries(write("s1", '{"target": "bmv2", "meters": []}'), PROGRAM, notes) == ()
    assert list(notes) == ["ignored the key meters of the runtime file"]
    with pytest.raises(InputError, match="no runtime file"):
        read_entries(write("topology.json", '{"hosts": {}, "links": []}'), PROGRAM)


@reusing_files
@given(
    st.dictionaries(st.tuples(st.integers(0, 2**32 - 1), st.integers(1, 32)), st.integers(0, 511)),
    st.sampled_from([None, 0, 2]),
)
def test_any_routes_come_back(write, drawn, indent):
    routes = {IPv4Network(prefix, strict=False): port for prefix, port in drawn.items()}
    entries = [
        {
            "table": "In.routes",
            "match": {"hdr.frame.address": [str(prefix.network_address), prefix.prefixlen]},
            "action_name": "In.forward",
            "action_params": {"port": port, "mac": 1},
        }
        for prefix, port in routes.items()
    ]
    path = write("s1.json", json.dumps({"table_entries": entries}, indent=indent))
    found = [M.read.entry(one.entity.table_entry) for one in updates(read_entries(path, PROGRAM))]
    assert {IPv4Network(*one.match.values()): one.arguments["port"] for one in found} == routes


_TEXT = st.text('a"\\[]{},:\n é', max_size=4)
_JSON = st.recursive(
    st.none() | st.integers() | _TEXT,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(_TEXT, inner, max_size=3),
    max_leaves=8,
)


@given(st.lists(_JSON, max_size=4), _TEXT)
def test_the_line_of_a_value_is_where_it_starts(items, key):
    texts = [json.dumps(item, indent=1) for item in items]
    text = f"{{{json.dumps(key)}: [\n" + ",\n".join(texts) + "]}"
    starts = {
        (key, index): 2 + sum(earlier.count("\n") + 1 for earlier in texts[:index])
        for index in range(len(items))
    }
    assert json_lines(text, 2) == {(key,): 1} | starts


@reusing_files
@given(damaged(RUNTIME.read_text()))
def test_a_damaged_file_gives_a_result_or_an_input_error(tmp_path, text):
    survives(lambda path: read_entries(path, PROGRAM), tmp_path / "s1.json", text)
