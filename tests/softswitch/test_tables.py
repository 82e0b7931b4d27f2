import functools

from hypothesis import given
from hypothesis import strategies as st

from softswitch.matches import build_match, prefix_mask
from softswitch.tables import ActionCall
from tests.softswitch.programs import assignment, one_table, plane_of, through

nibbles = st.integers(0, 15)
PAIRS = {
    "exact": nibbles.map(lambda value: (value, 15)),
    "lpm": st.tuples(nibbles, st.integers(0, 4).map(lambda length: prefix_mask(length, 4))),
    "ternary": st.tuples(nibbles, nibbles),
    "range": st.tuples(nibbles, nibbles).map(sorted).map(tuple),
}


def matches(kind, pair, value):
    return pair[0] <= value <= pair[1] if kind == "range" else value & pair[1] == pair[0] & pair[1]


@functools.cache
def program(first, second):
    """The key's 64 bits of padding put its two fields in different words."""
    fields = [["high", 4], ["low", 4], ["found", 8], ["padding", 64]]
    keys = [("high", first), ("padding", "exact"), ("low", second)]
    return one_table(fields, keys, [assignment("found", {"type": "runtime_data", "value": 0})])


@given(st.sampled_from(["exact", "ternary", "range"]), st.sampled_from(list(PAIRS)), st.data())
def test_a_lookup_finds_what_a_plain_search_finds(first, second, data):
    plane = plane_of(program(first, second))
    table = plane.tables["t"]
    fields = table.spec.fields
    ranked = bool({first, second} & {"ternary", "range"})
    rows = {}
    drawn = data.draw(st.lists(st.tuples(PAIRS[first], PAIRS[second]), max_size=60))
    for number, (high, low) in enumerate(drawn, start=1):
        match = build_match(fields, [high, (0, 2**64 - 1), low], number * 7 % 101 if ranked else 0)
        if rows.pop(match, None):
            table.delete(table.find(match))
        else:
            assert not table.find(match)
            rows[match] = high, low, number
            table.insert(match, ActionCall(0, (number,)))
    for key in range(256):
        hits = [
            (match.priority, match.mask, number)
            for match, (high, low, number) in rows.items()
            if matches(first, high, key >> 4) and matches(second, low, key & 15)
        ]
        ((_, frame),) = through(plane, bytes([key]) + bytes(9))
        assert frame[1] == max(hits, default=[0])[-1]
