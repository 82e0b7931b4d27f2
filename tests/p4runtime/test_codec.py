import pytest
from finsy.proto import p4i, p4r
from hypothesis import given
from hypothesis import strategies as st

from splitway.p4runtime import wire
from splitway.p4runtime.codec import TableCodec
from splitway.p4runtime.entries import Change, Count, Operation
from splitway.pipeline.compiled import pipeline_codec

codec = pipeline_codec()
addresses = st.integers(0, 2**32 - 1)
ports = st.integers(0, 65535)


@given(addresses, addresses, ports, ports, st.integers(1, 99), st.integers(0, 2**24 - 1))
def test_an_entry_survives_the_round_trip(value, mask, low, high, priority, group):
    key = codec.tables["policy"].key(
        dst=(value & mask, mask), dst_port=(min(low, high), max(low, high)), priority=priority
    )
    action = codec.action("to_group", group=group)
    encoded = codec.encode_changes([Change(Operation.INSERT, "policy", key, action)])
    (update,) = wire.write_request(encoded).updates
    assert encoded == [wire.encode_update(update)], "the library would encode it otherwise"
    assert codec.decode_entry(update.entity.table_entry) == ("policy", key, action)


@pytest.mark.parametrize("size", [0, 100, 115, 120, 125, 130, 16_380, 20_000])
def test_an_entry_of_any_length_becomes_an_update(size):
    entry = p4r.TableEntry(table_id=1, metadata=bytes(size))
    update = p4r.Update(type="MODIFY", entity={"table_entry": entry})
    header = wire.update_header(update.type, entry.ByteSize())
    assert header + entry.SerializeToString() == wire.encode_update(update)


def test_a_value_that_spells_a_tables_id_is_no_write_to_that_table():
    lookalike = int.from_bytes(codec.tables["paths"].encoded_id)
    action = codec.action("answer", mac=lookalike)
    updates = codec.encode_changes([Change(Operation.INSERT, "arp_answers", (1, 1), action)])
    assert codec.writes_to("arp_answers", updates)
    assert not codec.writes_to("paths", updates)


def test_values_that_match_everything_are_left_out():
    policy = codec.tables["policy"]
    assert policy.key(dst=(0, 0), src_port=(0, 65535)) == policy.key()
    assert codec.tables["routes"].key(dst=(0, 0)) == (None,)


def test_unknown_names_are_refused():
    with pytest.raises(KeyError, match="no field colour"):
        codec.tables["routes"].key(colour=1)
    with pytest.raises(KeyError, match="takes"):
        codec.action("to_group", grope=1)


def test_a_counter_that_went_back_was_reset():
    assert Count(7, 700).since(Count(5, 500)) == (2, 200)
    assert Count(2, 200).since(Count(5, 500)) == (2, 200)


@pytest.mark.parametrize("kind", ["exact", "optional", "lpm", "ternary", "range"])
@given(value=ports)
def test_a_whole_value_is_written_in_its_fields_own_kind(kind, value):
    field = p4i.MatchField(id=1, name="port", bitwidth=16, match_type=kind.upper())
    table = TableCodec(p4i.Table(match_fields=[field]))
    key = table.key(port=value, priority=7)
    message = p4r.TableEntry.FromString(table.encode(key))
    assert message.match[0].WhichOneof("field_match_type") == kind
    assert message.priority == (0 if kind in ("exact", "lpm") else 7)
    assert table.decode(message) == key
