"""Seeded entries and packets for `language.p4`."""

import random

from finsy.proto import p4r

from splitway.pipeline.compiled import load_config
from tests.differential.copies_script import group, session
from tests.differential.features_script import FOLDER, update
from tests.differential.probe import ELECTION_ID, Stream

PROGRAM = FOLDER / "language.json"
P4INFO = FOLDER / "language.p4info.txtpb"
REPLICATION = [group(1, (2, 0), (3, 0)), session(1, (4, 0))]


def frame(generator):
    """Orders, and then bytes of which many are 0, so that some varbit fields are equal."""
    length = generator.choice([1, 3, 6, 12, 20, 24, 24])
    rest = (generator.getrandbits(generator.choice([0, 2, 8])) for _ in range(length))
    return generator.randbytes(3) + bytes(rest)


def entry(info, kind, value, priority=0, **match):
    """An entry of the table with a masked key of a kind. Its action notes its value."""
    ids = {each.preamble.alias: each.preamble.id for each in (*info.tables, *info.actions)}
    name = "prefix" if kind == "lpm" else kind
    fields = [{"field_id": 1, kind: {"value": bytes([value]), **match}}]
    if kind == "exact":
        fields.append({"field_id": 2, "exact": {"value": b"\0"}})
    call = {"action_id": ids[f"note_{name}"], "params": [{"param_id": 1, "value": bytes([value])}]}
    table = ids[f"by_{name}"]
    return p4r.TableEntry(table_id=table, match=fields, priority=priority, action={"action": call})


def _write_entries(probe, info):
    within_masks = [
        *(entry(info, "exact", value) for value in (0x01, 0x14, 0x35)),
        entry(info, "ternary", 0x04, 1, mask=b"\x0f"),
        entry(info, "ternary", 0x30, 2, mask=b"\xf0"),
        entry(info, "lpm", 0x80, prefix_len=2),
        entry(info, "lpm", 0xA0, prefix_len=5),
    ]
    probe.write("entries", [update("INSERT", table_entry=each) for each in within_masks])
    for each in within_masks[::3]:
        probe.read(f"read {each.table_id}", p4r.Entity(table_entry={"table_id": each.table_id}))
    beyond_masks = {
        "exact": entry(info, "exact", 0xFA),
        "ternary": entry(info, "ternary", 0xC8, 3, mask=b"\xcc"),
        "prefix": entry(info, "lpm", 0x60, prefix_len=3),
    }
    for name, each in beyond_masks.items():
        probe.write(f"beyond the mask: {name}", [update("INSERT", table_entry=each)])


def run(probe, seed, packets):
    generator = random.Random(seed)
    config = load_config(PROGRAM, P4INFO)
    stream = Stream(probe.stub)
    stream.claim(ELECTION_ID)
    probe.set_pipeline("load", config)
    probe.write("replication", [update("INSERT", **entity) for entity in REPLICATION])
    _write_entries(probe, config.p4info)
    (value_set,) = config.p4info.value_sets
    member = {"match": [{"field_id": 1, "exact": {"value": b"\1"}}]}
    members = {"value_set_id": value_set.preamble.id, "members": [member]}
    probe.write("value set", [update("MODIFY", value_set_entry=members)])
    probe.read("value set read", p4r.Entity(value_set_entry={}))
    probe.forward("packets", [(1, frame(generator)) for _ in range(packets)], passes=2)
    stream.close()


def line_of(text):
    """Where the program's source has some text, as a message names it."""
    lines = PROGRAM.with_suffix(".p4").read_text().splitlines()
    (number,) = (number for number, line in enumerate(lines, start=1) if text in line)
    return f"language.p4:{number}"
