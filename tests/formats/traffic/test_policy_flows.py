import pytest
from hypothesis import given

from splitway.errors import InputError
from splitway.formats.draft import Draft
from splitway.formats.traffic.policy_flows import read_flows
from tests.fuzzing import damaged, survives
from tests.support import ROOT

EXAMPLE = ROOT / "topo/flows.csv"


def flows_in(path):
    draft = Draft("test")
    draft.nodes = dict.fromkeys("abcd")
    return read_flows(path, draft)


def test_the_three_uses_are_read():
    flows = [(str(f.pattern), f.values, f.rate) for f in flows_in(EXAMPLE)]
    assert flows[:4] == [
        ("192.0.2.0/25", {"b": 4, "c": 2}, 4),
        ("192.0.2.128/25", {"b": 2, "c": 4}, 4),
        ("198.51.100.0/24", {None: 10}, 1),
        ("10.0.1.1/32>10.0.4.1/32", {"d": 3}, 3),
    ]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("11.0.0.1/8,a,b,1", "line 3, column pattern: 11.0.0.1/8 has bits set"),
        ("11.0.0.0/8,a,b|B,1", "line 3, column egress: there is no node B"),
        ("11.0.0.0/8,a,b,1,2|1", "line 3, column weight: expected one number"),
    ],
)
def test_a_wrong_row_is_named(tmp_path, row, message):
    (tmp_path / "f.csv").write_text(f"pattern,ingress,egress,rate,weight\n10.0.0.0/8,a,b,1\n{row}")
    with pytest.raises(InputError, match=message):
        flows_in(tmp_path / "f.csv")


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("10.0.0.0/8,a,b,1,2,\n10.1.0.0/16,a,c,1,1,", "line 3: no packet is left for 10.1.0.0/16"),
        (
            "10.0.0.0/8,a,b,1,2,\n10.0.0.0/8,b,c,1,,",
            "line 2: 10.0.0.0/8 has the priorities 2 and 0",
        ),
        ("10.0.0.0/8,a,b,1,0.5,", "line 2, column priority: a priority should be a whole number"),
        ("10.0.0.0/8,a,b|c,1,,1|3\n10.0.0.0/9,a,d,1,,", "line 3: 10.0.0.0/9 overlaps the parts of"),
    ],
)
def test_priorities_that_cannot_hold_are_named(tmp_path, rows, message):
    (tmp_path / "f.csv").write_text(f"pattern,ingress,egress,rate,priority,shares\n{rows}")
    with pytest.raises(InputError, match=message):
        flows_in(tmp_path / "f.csv")


def test_a_divided_prefix_keeps_its_priority(tmp_path):
    rows = "10.0.0.0/8,a,b|c,1,-3,1|1\n10.0.0.1>0.0.0.0/0,a,drop,1,7,"
    (tmp_path / "f.csv").write_text(f"pattern,ingress,egress,rate,priority,shares\n{rows}")
    assert [flow.priority for flow in flows_in(tmp_path / "f.csv")] == [-3, -3, 7]


@given(text=damaged(EXAMPLE.read_text()))
def test_a_damaged_file_gives_no_traceback(tmp_path_factory, text):
    survives(flows_in, tmp_path_factory.getbasetemp() / "f", text)
