from finsy.proto import p4r
from hypothesis import given, settings
from hypothesis import strategies as st

from splitway.p4runtime.counter_columns import columns_of

amounts = st.sampled_from([0, 1, 300, 2**62])
data = st.none() | st.builds(p4r.CounterData, packet_count=amounts, byte_count=amounts)
entries = st.builds(p4r.TableEntry, table_id=st.integers(1, 3), priority=st.integers(0, 2))
direct = st.builds(p4r.DirectCounterEntry, table_entry=entries, data=data)
cells = st.builds(p4r.CounterEntry, counter_id=st.integers(1, 3), data=data)
entities = st.builds(p4r.Entity, direct_counter_entry=direct)
entities |= st.builds(p4r.Entity, counter_entry=cells)


@settings(max_examples=50)
@given(st.lists(entities, max_size=6))
def test_the_columns_hold_what_the_entities_do_in_any_mix(answer):
    columns = columns_of(p4r.ReadResponse(entities=answer))
    own = [each.direct_counter_entry for each in answer if each.HasField("direct_counter_entry")]
    assert columns.keys == [each.table_entry.SerializeToString() for each in own]
    assert columns.counts == [(each.data.packet_count, each.data.byte_count) for each in own]
    assert columns.cells == [
        each.counter_entry for each in answer if each.HasField("counter_entry")
    ]
