"""Machine code writes and reads tables of any shape as single P4Runtime updates do."""

import random
from types import SimpleNamespace
from unittest import mock

import pytest
from finsy.proto import p4i, p4r
from google.protobuf.message import DecodeError
from hypothesis import given
from hypothesis import strategies as st

from softswitch.description import Description
from softswitch.matches import prefix_mask
from softswitch.p4runtime.entities import Entities
from softswitch.p4runtime.status import RequestError, encode_value
from softswitch.program import DataPlane
from tests.softswitch.programs import one_table

TABLE = 33_554_433
ACTION = 16_777_217
ONLY_DEFAULT = 16_777_218
EVERY_ENTRY = p4r.Entity(table_entry={"table_id": TABLE})
EVERY_COUNTER = p4r.Entity(direct_counter_entry={"table_entry": {"table_id": TABLE}})

widths = st.sampled_from([1, 3, 8, 9, 20, 32, 48, 63, 64, 65, 128])
kinds = st.sampled_from(["exact", "exact", "lpm", "ternary", "optional", "range"])
keys = st.lists(st.tuples(kinds, widths), min_size=1, max_size=4).filter(
    lambda key: sum(kind == "lpm" for kind, _ in key) < 2
)
parameters = st.lists(widths, max_size=3)
seeds = st.integers(0, 2**32)


def switch_with(key, parameters, size):
    """The entities of a program with one such table. It is not compiled, as no packet comes."""
    fields = [[f"f{number}", width] for number, (_, width) in enumerate(key)]
    document = one_table(fields, [(f"f{number}", kind) for number, (kind, _) in enumerate(key)], [])
    document["actions"][0]["runtime_data"] = [{"bitwidth": width} for width in parameters]
    document["actions"].append({"name": "miss", "id": 7, "runtime_data": []})
    table = document["pipelines"][0]["tables"][0]
    table.update(max_size=size, actions=["act", "miss"], action_ids=[0, 7])
    table["default_entry"] = {"action_id": 7}
    info = p4i.P4Info()
    described = info.tables.add(preamble={"id": TABLE, "name": "t"})
    for number, (kind, width) in enumerate(key, start=1):
        described.match_fields.add(id=number, bitwidth=width, match_type=kind.upper())
    described.action_refs.add(id=ACTION)
    described.action_refs.add(id=ONLY_DEFAULT, scope="DEFAULT_ONLY")
    params = [{"id": number, "bitwidth": width} for number, width in enumerate(parameters, start=1)]
    info.actions.add(preamble={"id": ACTION, "name": "act"}, params=params)
    info.actions.add(preamble={"id": ONLY_DEFAULT, "name": "miss"})
    info.direct_counters.add(direct_table_id=TABLE, spec={"unit": "BOTH"})
    program = SimpleNamespace(description=Description(document), steps=None, code=0)
    return Entities(info, DataPlane(program, seed=0), clock=lambda: 0)


def drawn_key(key, generator):
    """A right key in its canonical form."""
    entry = p4r.TableEntry(table_id=TABLE)
    for number, (kind, width) in enumerate(key, start=1):
        if kind != "exact" and generator.random() < 0.2:
            if kind == "range" and width % 8:  # which BMv2 gives back in full
                entry.match.add(field_id=number, range={"low": b"\0", "high": ones(width)})
            continue
        value = generator.getrandbits(generator.randint(0, width))
        match = {"value": encode_value(value)}
        if kind == "lpm":
            length = generator.randint(1, width)
            value = generator.getrandbits(width) & prefix_mask(length, width)
            match = {"value": encode_value(value), "prefix_len": length}
        elif kind == "ternary":
            match["mask"] = encode_value(value | 1 << generator.randrange(width))
        elif kind == "range":
            match = {"low": encode_value(value | 1), "high": ones(width)}
        entry.match.add(field_id=number, **{kind: match})
    if {kind for kind, _ in key} - {"exact", "lpm"}:
        entry.priority = generator.choice([1, 2, 300, 2**31 - 1])
    return entry


def ones(width):
    return encode_value(2**width - 1)


def drawn_updates(key, parameters, generator):
    """Well-formed updates of so few keys that some find their entry there, and some do not."""
    entries = [drawn_key(key, generator) for _ in range(20)]
    updates = []
    for _ in range(60):
        kind = generator.choice(["INSERT", "INSERT", "MODIFY", "DELETE"])
        update = p4r.Update(type=kind, entity={"table_entry": generator.choice(entries)})
        if kind != "DELETE":
            action = update.entity.table_entry.action.action
            action.action_id = ACTION
            for number, width in enumerate(parameters, start=1):
                value = generator.getrandbits(generator.randint(0, width))
                action.params.add(param_id=number, value=encode_value(value))
        updates.append(update)
    return updates


def parts_of(message):
    """A message, and all those inside it."""
    yield message
    for field, value in message.ListFields():
        if field.message_type:
            for inner in value if hasattr(value, "add") else [value]:
                yield from parts_of(inner)


def damage(update, generator):
    """Change, clear or repeat a field at any depth, which is mostly one that is there."""
    message = generator.choice(list(parts_of(update)))
    present = [field for field, _ in message.ListFields()]
    is_new = not present or generator.random() < 0.05
    field = generator.choice(message.DESCRIPTOR.fields if is_new else present)
    old = getattr(message, field.name)
    if generator.random() < 0.1:
        message.ClearField(field.name)
    elif field.name in ("lpm", "ternary") and generator.random() < 0.5:
        old.Clear()  # to a wildcard, which must be left out instead
        old.value = b"\0"
        if field.name == "ternary":
            old.mask = b"\0"
    elif hasattr(old, "add") and old:
        old.append(old[0])
        del old[: generator.randrange(2)]
    elif hasattr(old, "add"):
        old.add()
    elif field.message_type:
        old.SetInParent()
    elif isinstance(old, bytes):
        flipped = int.from_bytes(old) ^ 1 << generator.randrange(8 * len(old) + 9)
        choices = [b"\0", bytes(9) + old, b"\1" + bytes(16), b"\xff" * len(old)]
        setattr(message, field.name, generator.choice([*choices, *[encode_value(flipped)] * 3]))
    elif field.type == field.TYPE_BOOL:
        setattr(message, field.name, True)
    elif isinstance(old, int):
        negative = [-1] if field.type in (field.TYPE_INT32, field.TYPE_INT64) else []
        choices = [abs(old - 1) % 2**31, (old + 1) % 2**31, 129, *negative]
        setattr(message, field.name, generator.choice(choices))


def in_bulk(switch, updates):
    return switch.write_encoded(p4r.WriteRequest(updates=updates).SerializeToString())


def spelt(outcomes):
    return [error and (error.code, str(error)) for error in outcomes]


@given(keys, parameters, st.sampled_from([5, 999]), seeds)
def test_a_bulk_write_has_the_errors_and_the_effect_of_single_ones(key, parameters, size, seed):
    generator = random.Random(seed)
    singly = switch_with(key, parameters, size)
    bulk = switch_with(key, parameters, size)
    updates = drawn_updates(key, parameters, generator)
    for update in generator.sample(updates, 45):
        damage(update, generator)
    assert spelt(in_bulk(bulk, updates)) == spelt(singly.write(updates))
    default = p4r.Entity(table_entry={"table_id": TABLE, "is_default_action": True})
    requests = [EVERY_ENTRY, EVERY_COUNTER, default]
    assert bulk.read(requests) == singly.read(requests)


@given(keys, parameters, seeds)
def test_a_read_gives_back_what_was_written(key, parameters, seed):
    switch = switch_with(key, parameters, 999)
    updates = drawn_updates(key, parameters, random.Random(seed))
    held = {}
    for update, error in zip(updates, in_bulk(switch, updates), strict=True):
        entry = update.entity.table_entry
        name = (*(field.SerializeToString() for field in entry.match), entry.priority)
        assert (error is None) == ((name in held) != (update.type == p4r.Update.INSERT))
        if error is None:
            held[name] = update.entity.SerializeToString()
            if update.type == p4r.Update.DELETE:
                del held[name]
    read = switch.read([EVERY_ENTRY]).entities
    assert sorted(entity.SerializeToString() for entity in read) == sorted(held.values())


def test_right_updates_need_no_python():
    key = [("exact", 9), ("lpm", 128), ("ternary", 65), ("optional", 3)]
    switch = switch_with(key, [48, 128], 999)
    updates = drawn_updates(key, [48, 128], random.Random(1))
    with mock.patch.object(switch, "_write", wraps=switch._write) as single_write:
        outcomes = in_bulk(switch, updates)
    assert 0 < single_write.call_count == sum(map(bool, outcomes)) < len(updates)


def test_metadata_is_read_back_and_goes_with_its_entry():
    switch = switch_with([("exact", 8)], [], 9)
    plain = drawn_key([("exact", 8)], random.Random(1))
    plain.action.action.action_id = ACTION
    noted = p4r.TableEntry(metadata=b"mine", controller_metadata=5)
    noted.MergeFrom(plain)
    for kind, entry in (("INSERT", noted), ("MODIFY", plain), ("MODIFY", noted)):
        assert in_bulk(switch, [p4r.Update(type=kind, entity={"table_entry": entry})]) == [None]
        assert switch.read([EVERY_ENTRY]).entities[0].table_entry == entry


@pytest.mark.parametrize("count", [0, 127, 128, 2**56, 2**63 - 1, -1, -(2**63)])
def test_a_counter_of_any_size_is_read_back(count):
    switch = switch_with([("exact", 8)], [], 9)
    entry = drawn_key([("exact", 8)], random.Random(1))
    entry.action.action.action_id = ACTION
    entry.counter_data.byte_count = count
    switch.write([p4r.Update(type="INSERT", entity={"table_entry": entry})])
    (entity,) = switch.read([EVERY_COUNTER]).entities
    assert entity.direct_counter_entry.data == p4r.CounterData(byte_count=count)
    assert len(switch.read([EVERY_COUNTER], skips_zeros=True).entities) == bool(count)


@given(keys, parameters, seeds)
def test_a_damaged_encoding_is_refused_or_means_what_protobuf_says(key, parameters, seed):
    generator = random.Random(seed)
    singly = switch_with(key, parameters, 999)
    bulk = switch_with(key, parameters, 999)
    for update in drawn_updates(key, parameters, generator):
        encoded = bytearray(p4r.WriteRequest(updates=[update]).SerializeToString())
        place = generator.randrange(1, len(encoded))
        if generator.random() < 0.3:
            del encoded[place:]
        else:
            encoded[place] ^= 1 << generator.randrange(8)
        try:
            request = p4r.WriteRequest.FromString(bytes(encoded))
        except DecodeError:
            request = None
        if request is None:
            with pytest.raises(RequestError, match="not a list of updates"):
                bulk.write_encoded(bytes(encoded))
        elif len(request.updates) == 1 and request.updates[0].ByteSize() == update.ByteSize():
            assert spelt(bulk.write_encoded(bytes(encoded))) == spelt(singly.write(request.updates))
    assert bulk.read([EVERY_ENTRY]) == singly.read([EVERY_ENTRY])


def test_a_batch_has_nothing_but_updates():
    with pytest.raises(RequestError, match="not a list of updates"):
        switch_with([("exact", 8)], [], 9).write_encoded(b"\x08\x01")
