import itertools

import pytest
from hypothesis import given
from hypothesis import strategies as st

from splitway.errors import InputError
from splitway.inputs.draft import Draft
from splitway.inputs.traffic.policy_flows import overlapping, read_flows
from splitway.model.policy_flows import Pattern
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
        ("10.1.0.0/16,a,b,1", "line 3: 10.1.0.0/16 overlaps 10.0.0.0/8 of line 2"),
        ("11.0.0.1/8,a,b,1", "line 3, column pattern: 11.0.0.1/8 has bits set"),
        ("11.0.0.0/8,a,b|B,1", "line 3, column egress: there is no node B"),
        ("11.0.0.0/8,a,b,1,2|1", "line 3, column weight: expected one number"),
    ],
)
def test_a_wrong_row_is_named(tmp_path, row, message):
    (tmp_path / "f.csv").write_text(f"pattern,ingress,egress,rate,weight\n10.0.0.0/8,a,b,1\n{row}")
    with pytest.raises(InputError, match=message):
        flows_in(tmp_path / "f.csv")


PREFIXES = st.tuples(st.integers(0, 7), st.integers(0, 3)).map(
    lambda p: (p[0] >> 3 - p[1] << 32 - p[1], p[1])
)


@given(st.sets(st.builds(lambda dst, src: Pattern(*dst, *src), PREFIXES, PREFIXES), max_size=4))
def test_an_overlap_is_found_exactly_when_there_is_one(patterns):
    pairs = [
        {a, b}
        for a, b in itertools.combinations(patterns, 2)
        if a.match.dst.overlaps(b.match.dst) and a.match.src.overlaps(b.match.src)
    ]
    found = overlapping(patterns)
    assert set(found) in pairs if found else not pairs


@given(text=damaged(EXAMPLE.read_text()))
def test_a_damaged_file_gives_no_traceback(tmp_path_factory, text):
    survives(lambda path: flows_in(path), tmp_path_factory.getbasetemp() / "f", text)
