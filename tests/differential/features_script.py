"""Seeded entries and packets for `features.p4`."""

import random
from pathlib import Path

from finsy.proto import p4r

from splitway.pipeline.compiled import load_config
from tests.differential.probe import ELECTION_ID, Stream

FOLDER = Path(__file__).parent
PROGRAM = FOLDER / "features.json"
P4INFO = FOLDER / "features.p4info.txtpb"


class Features:
    """Builds messages for the program."""

    def __init__(self):
        self.config = load_config(PROGRAM, P4INFO)
        info = self.config.p4info
        kinds = (info.tables, info.actions, info.counters, info.meters, info.registers)
        self.ids = {each.preamble.alias: each.preamble.id for kind in kinds for each in kind}

    def action(self, name, *arguments):
        params = [{"param_id": n, "value": bytes([v])} for n, v in enumerate(arguments, start=1)]
        return {"action": {"action_id": self.ids[name], "params": params}}

    def prefix_entry(self, valid, value, length, *action):
        match = [
            {"field_id": 1, "exact": {"value": bytes([valid])}},
            {"field_id": 2, "lpm": {"value": bytes([value]), "prefix_len": length}},
        ]
        return p4r.TableEntry(
            table_id=self.ids["by_prefix"], match=match, action=self.action(*action)
        )

    def ranked_entry(self, a, b, mask, low, high, priority):
        match = [
            {"field_id": 1, "optional": {"value": bytes([a])}},
            {"field_id": 2, "ternary": {"value": bytes([b & mask]), "mask": bytes([mask])}},
            {"field_id": 3, "range": {"low": bytes([low]), "high": bytes([high])}},
        ]
        action = self.action("note", priority)
        return p4r.TableEntry(
            table_id=self.ids["ranked"], match=match, priority=priority, action=action
        )

    def meter_entry(self, index, **rates):
        return p4r.MeterEntry(meter_id=self.ids["budget"], index={"index": index}, config=rates)


def update(kind, **entity):
    return p4r.Update(type=kind, entity=entity)


def run(probe, seed, packets):
    generator = random.Random(seed)
    features = Features()
    stream = Stream(probe.stub)
    stream.claim(ELECTION_ID)
    probe.set_pipeline("load", features.config)
    entries = [
        features.prefix_entry(0, 0, 6, "send", 2),
        features.prefix_entry(0, 2, 7, "discard"),
        features.prefix_entry(1, 0x80, 1, "send", 0),
    ]
    for priority in generator.sample(range(1, 99), 12):
        values = [generator.randint(*ends) for ends in ((0, 3), (0, 3), (1, 3), (1, 7), (7, 15))]
        entries.append(features.ranked_entry(*values, priority))
        del entries[-1].match[generator.randrange(3)]
    probe.write("entries", [update("INSERT", table_entry=entry) for entry in entries])
    # With no rate, a meter's colours do not depend on the clock.
    meters = [features.meter_entry(n, cburst=500 * n, pburst=900 * n) for n in (1, 2)]
    probe.write("meters", [update("MODIFY", meter_entry=meter) for meter in meters])

    def frame():
        length = generator.choice([3, 8, 9, 12, 13, 15, 20, 20, 21, 30, 30, 31])
        return bytes(generator.getrandbits(generator.choice([2, 8])) for _ in range(length))

    probe.forward("packets", [(1, frame()) for _ in range(packets)])
    default = p4r.TableEntry(table_id=features.ids["by_prefix"], is_default_action=True)
    default.MergeFrom(p4r.TableEntry(action=features.action("send", 5)))
    probe.write("new default", [update("MODIFY", table_entry=default)])
    probe.forward("packets after", [(2, frame()) for _ in range(packets // 4)])
    probe.read("entries read", p4r.Entity(table_entry={"counter_data": {}}))
    probe.read("counters", p4r.Entity(counter_entry={}))
    probe.read("meters read", p4r.Entity(meter_entry={}))
    stream.close()
