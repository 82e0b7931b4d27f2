"""Histories of writes, right and wrong, with packets and notifications, for `resources.p4`."""

import itertools
import random

from finsy.proto import p4r

from tests.differential.features_script import FOLDER
from tests.differential.requests_script import KINDS
from tests.differential.resources_messages import (
    AGED,
    FIRST,
    FLOW,
    HASHED,
    HOUR,
    INDEXED,
    POLICED,
    SECOND,
    SEEN,
    frame,
    to_group,
    to_member,
)
from tests.differential.resources_session import Session

PROGRAM = FOLDER / "resources.json"
P4INFO = FOLDER / "resources.p4info.txtpb"

_WRITES = ("INSERT", "INSERT", "MODIFY", "MODIFY", "DELETE")


def run(probe, seed, rounds):
    session = Session(probe)
    generator = random.Random(seed)
    for part in (_selector_history, _one_shot_history, _meter_history):
        session.load()
        part(session, generator, rounds)
    for part in (_shared_profile, _wrong_requests, _digests, _idle_timeouts):
        session.load()
        part(session)
    session.close()


def _random_writes(session, generator, entities):
    updates = [p4r.Update(type=generator.choice(_WRITES), entity=entity) for entity in entities]
    session.probe.write(session.named("history"), updates)


def _weights(generator):
    members = generator.sample(range(1, 7), generator.randint(1, 4))
    return [(member, generator.choice([1, 1, 2, 3])) for member in members]


def _check_hashed(session, generator):
    draw = generator.randrange
    session.forward("flows", [frame(HASHED, draw(7), draw(4096), draw(16)) for _ in range(80)])
    table = {"table_id": session.resources.ids["hashed"]}
    session.read("entries", table_entry=table | {"counter_data": {}})
    session.read("counters", direct_counter_entry={"table_entry": table})
    session.read("members", action_profile_member={})
    session.read("groups", action_profile_group={})


def _selector_history(session, generator, rounds):
    """Two things are left out, because BMv2 breaks on them.

    No group is ever empty, and no member that leaves a group watches a port.
    """
    resources = session.resources
    draw = generator.randint

    def updates():
        weights = _weights(generator)
        name = generator.choice(["choose", "widen"])
        action = generator.choice([to_member(draw(1, 6)), *[to_group(draw(1, 4))] * 3])
        entity = generator.choice(
            [
                resources.member("spread", draw(1, 6), draw(0, 255), name),
                resources.group(draw(1, 4), weights),
                resources.entry("hashed", draw(0, 5), action),
            ]
        )
        if entity.HasField("action_profile_group"):
            for member, _ in weights:
                yield p4r.Update(type="INSERT", entity=resources.member("spread", member))
        yield p4r.Update(type=generator.choice(_WRITES), entity=entity)

    for _ in range(rounds):
        history = [update for _ in range(40) for update in updates()]
        session.probe.write(session.named("history"), history)
        _check_hashed(session, generator)


def _one_shot_history(session, generator, rounds):
    resources = session.resources
    for _ in range(rounds):
        sets = [resources.action_set(_weights(generator), watch=3) for _ in range(12)]
        entries = [resources.entry("hashed", generator.randrange(6), each) for each in sets]
        _random_writes(session, generator, entries)
        _check_hashed(session, generator)


def _meter_history(session, generator, rounds):
    """With no rate, a meter's colours do not depend on the clock."""
    resources = session.resources
    draw = generator.randrange

    def entity():
        rates = generator.choice([None, {"cburst": draw(150), "pburst": draw(300)}])
        action = {"action": resources.call(draw(9), generator.choice(["colour", "choose"]))}
        key = resources.entry("policed", draw(5)).table_entry
        packets = rates and {name: size // 30 for name, size in rates.items()}
        index = {"meter_id": resources.ids["indexed"], "index": {"index": draw(4)}}
        return generator.choice(
            [
                *[resources.entry("policed", draw(5), action, meter_config=rates)] * 2,
                p4r.Entity(direct_meter_entry={"table_entry": key, "config": rates}),
                p4r.Entity(direct_counter_entry={"table_entry": key, "data": {"packet_count": 9}}),
                p4r.Entity(meter_entry=index | {"config": packets}),
            ]
        )

    table = {"table_id": resources.ids["policed"]}
    for _ in range(rounds):
        _random_writes(session, generator, [entity() for _ in range(25)])
        kinds = [generator.choice([POLICED, INDEXED]) for _ in range(80)]
        session.forward("metered", [frame(kind, draw(6), padding=draw(30)) for kind in kinds])
        session.read("entries", table_entry=table | {"meter_config": {}, "counter_data": {}})
        session.read("entries without rates", table_entry=table)
        session.read("direct meters", direct_meter_entry={"table_entry": table})
        session.read("meters", meter_entry={})


def _shared_profile(session):
    resources = session.resources
    frames = [frame(kind, key) for kind in (FIRST, SECOND) for key in range(5)]
    members = [resources.member("shared", n) for n in range(1, 7)]
    session.write("more members than the size", "INSERT", *members)
    tables = itertools.product(("first", "second"), (1, 2, 3))
    entries = [resources.entry(table, key, to_member(key)) for table, key in tables]
    session.write("entries", "INSERT", *entries)
    session.forward("shared", frames)
    session.write("member", "MODIFY", resources.member("shared", 2, 77, "widen"))
    session.write("entry", "MODIFY", resources.entry("first", 3, to_member(4)))
    session.write("members, some in use", "DELETE", *members)
    session.forward("shared, changed", frames)
    session.read("everything", table_entry={})
    session.read("defaults", table_entry={"is_default_action": True})
    session.write("entries", "DELETE", *entries)
    session.write("members", "DELETE", *members)


def _wrong_requests(session):
    resources = session.resources
    ids = resources.ids
    one_shot = resources.entry("hashed", 9, resources.action_set([(1, 2), (1, 1)]))
    sets = {
        "empty set": resources.action_set([]),
        "weightless set": resources.action_set([(1, 0)]),
        "heavy set": resources.action_set([(1, 7), (2, 6)]),
    }
    for name, action in sets.items():
        session.try_every_kind(name, resources.entry("hashed", 1, action))
    session.try_every_kind("set, no selector", resources.entry("first", 1, sets["heavy set"]))
    session.write("set", "INSERT", one_shot)
    session.try_every_kind("member beside a set", resources.member("spread", 1))
    session.write("set", "DELETE", one_shot)
    members = [resources.member(name, n) for name in ("spread", "shared") for n in (1, 2)]
    session.write("members", "INSERT", *members, resources.group(7, []))
    session.write("metered entry", "INSERT", resources.entry("policed", 9, 1))
    for name, entity in {"set beside members": one_shot, **_wrong_entities(resources)}.items():
        session.try_every_kind(name, entity)
    for kind in KINDS:  # but no read, which crashes BMv2
        negative = resources.entry("second", 1, to_member(1), priority=-1)
        session.write("negative priority", kind, negative)
    for name in ("policed", "aged", "first"):
        table = {"table_id": ids[name]}
        session.read(f"ages of {name}", table_entry=table | {"time_since_last_hit": {}})
        default = {"is_default_action": True, "time_since_last_hit": {}}
        session.read(f"age of the default of {name}", table_entry=table | default)


def _wrong_entities(resources):
    ids = resources.ids
    metered = resources.entry("policed", 9).table_entry
    default = {"is_default_action": True, "action": {"action": resources.call(1)}}
    rates = [
        {"cir": 1000, "cburst": 10, "pir": 2000, "pburst": 2**32 - 1},
        {"cir": 249, "cburst": -1, "pir": 1_000_001},
        dict.fromkeys(["cir", "cburst", "pir", "pburst"], -1),
        {"cir": -2},
        {"pburst": 2**32},
    ]
    meter_keys = {
        "absent": resources.entry("policed", 8).table_entry,
        "unmetered": resources.entry("aged", 8).table_entry,
        "default": {"table_id": ids["policed"], "is_default_action": True},
        "all": {},
        "no": None,
    }
    entities = {
        "member 0": resources.member("spread", 0),
        "member with a foreign action": resources.member("spread", 3, 1, "colour"),
        "member of a table": resources.member("hashed", 3),
        "group": resources.group(1, [(2, 3), (1, 1)], max_size=4),
        "group that watches": resources.group(1, [(1, 2), (2, 1)], watch={"watch_port": b"\x02"}),
        "group that is too heavy": resources.group(1, [(2, 3), (1, 2)], max_size=4),
        "group above the profile's limit": resources.group(1, [(1, 13)]),
        "group with too large a limit": resources.group(1, [], max_size=13),
        "group with a negative limit": resources.group(1, [], max_size=-1),
        "group with a weight of 0": resources.group(1, [(1, 0)]),
        "group with a twin": resources.group(1, [(1, 1), (1, 1)]),
        "group with a stranger": resources.group(1, [(5, 1)]),
        "group without a selector": resources.group(1, [(1, 1)], "shared"),
        "entry with an action": resources.entry("hashed", 1, 1),
        "entry with no action": resources.entry("hashed", 1),
        "entry with a stranger": resources.entry("hashed", 1, to_member(5)),
        "entry with an unknown group": resources.entry("hashed", 1, to_group(5)),
        "entry with an empty group": resources.entry("hashed", 1, to_group(7)),
        "entry with a negative timeout": resources.entry("aged", 1, 1, idle_timeout_ns=-1),
        "entry with a timeout": resources.entry("second", 1, to_member(1), idle_timeout_ns=HOUR),
        "entry with a stray timeout": resources.entry("policed", 1, 1, idle_timeout_ns=HOUR),
        "entry with a stray meter": resources.entry("aged", 1, 1, meter_config={}),
        "digest": resources.digest("seen_t", max_list_size=3, ack_timeout_ns=5),
        "extern": p4r.Entity(extern_entry={}),
        "digest 0": p4r.Entity(digest_entry={}),
        "digest of a table": resources.digest("aged"),
    }
    for name, fields in {"first": {}, "aged": {"idle_timeout_ns": 9}, "policed": {}}.items():
        fields |= default | {"table_id": ids[name]}
        entities[f"default of {name}"] = p4r.Entity(table_entry=fields)
    for name, key in meter_keys.items():
        entities[f"direct meter, {name} key"] = p4r.Entity(direct_meter_entry={"table_entry": key})
    for config in rates:
        direct = {"table_entry": metered, "config": config}
        indexed = {"meter_id": ids["indexed"], "index": {"index": 1}, "config": config}
        entities[f"direct meter with {config}"] = p4r.Entity(direct_meter_entry=direct)
        entities[f"meter with {config}"] = p4r.Entity(meter_entry=indexed)
        entities[f"entry with {config}"] = resources.entry("policed", 1, 1, meter_config=config)
    inverted = {"table_entry": metered, "config": {"cir": 2, "pir": 1}}
    return entities | {"direct meter above its peak": p4r.Entity(direct_meter_entry=inverted)}


def _digests(session):
    """What is filtered shows in the next list, which would otherwise have another id and data."""
    resources = session.resources
    at_once = {"max_list_size": 1, "ack_timeout_ns": HOUR}
    session.write("at once", "INSERT", resources.digest("seen_t", **at_once))
    session.forward("twice", [frame(SEEN, 1), frame(SEEN, 1), frame(SEEN, 0, salt=1)])
    first = session.note_list("first")
    session.note_list("of a dropped packet")
    session.acknowledge(first)
    session.repeat_until_list("only what was acknowledged", [frame(SEEN, 0), frame(SEEN, 1)])

    batches = {"max_list_size": 3, "max_timeout_ns": HOUR, "ack_timeout_ns": HOUR}
    session.write("in threes", "INSERT", resources.digest("flow_t", **batches))
    session.forward("batch", [frame(FLOW, 0, flow) for flow in (300, 300, 5, 300, 0)])
    session.note_list("three that differ")
    session.forward("batches", [frame(FLOW, 0, flow) for flow in (5, 6, 7, 8, 9, 10)])
    session.note_list("a batch less a duplicate, and the next")

    session.write("by time", "MODIFY", resources.digest("flow_t", max_timeout_ns=10**6))
    for _ in range(2):
        session.forward("unfiltered", [frame(FLOW, 0, 5)])
        session.note_list("after its timeout")
    session.write("stop", "DELETE", resources.digest("seen_t"))
    session.write("start again", "INSERT", resources.digest("seen_t", **at_once))
    session.forward("forgotten", [frame(SEEN, 1)])
    session.note_list("after a new start")


def _idle_timeouts(session):
    resources = session.resources
    brief = {"idle_timeout_ns": 1_500_000}
    entries = [
        resources.member("shared", 1),
        resources.entry("aged", 1, 1),
        resources.entry("aged", 2, 1, idle_timeout_ns=HOUR),
        resources.entry("aged", 3, 1, idle_timeout_ns=999_999),
        resources.entry("aged", 4, 1, metadata=b"note", controller_metadata=7, **brief),
        resources.entry("second", 5, to_member(1), priority=3, **brief),
    ]
    session.write("entries", "INSERT", *entries)
    session.forward("hits", [frame(AGED, key) for key in range(6)])
    session.note_idle("idle", 2)
    session.read("entries", table_entry={})
    for key in (1, 4):
        session.read("age", resources.entry("aged", key, time_since_last_hit={}))
