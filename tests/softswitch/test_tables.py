from hypothesis import given
from hypothesis import strategies as st

from softswitch.tables import (
    Entry,
    KeyField,
    TableSpec,
    build_match,
    prefix_mask,
    split_match,
    table_class,
)

nibbles = st.integers(0, 15)
PAIRS = {
    "exact": nibbles.map(lambda value: (value, 15)),
    "lpm": st.tuples(nibbles, st.integers(0, 4).map(lambda length: prefix_mask(length, 4))),
    "ternary": st.tuples(nibbles, nibbles),
    "range": st.tuples(nibbles, nibbles).map(sorted).map(tuple),
}


def matches(kind, pair, value):
    return pair[0] <= value <= pair[1] if kind == "range" else value & pair[1] == pair[0] & pair[1]


@given(st.sampled_from(["exact", "ternary", "range"]), st.sampled_from(list(PAIRS)), st.data())
def test_a_lookup_finds_what_a_plain_search_finds(first, second, data):
    fields = (KeyField(first, 4, 4), KeyField(second, 4, 0))
    spec = TableSpec("t", fields, 99, {}, (0, ()), None)
    table = table_class(spec)(spec)
    ranked = bool({first, second} & {"ternary", "range"})
    rows = {}
    for number, pairs in enumerate(data.draw(st.lists(st.tuples(PAIRS[first], PAIRS[second])))):
        match = build_match(fields, list(pairs), number * 7 % 101 if ranked else 0)
        assert build_match(fields, split_match(fields, match), match.priority) == match
        if match in rows:
            table.delete(match)
            del rows[match]
        else:
            rows[match] = pairs
            table.insert(match, Entry((number, ())))
    for key in range(256):
        hits = [
            match
            for match, (high, low) in rows.items()
            if matches(first, high, key >> 4) and matches(second, low, key & 15)
        ]
        best = max(hits, key=lambda match: (match.priority, match.mask), default=None)
        assert table.lookup(key) is table.entries.get(best)
