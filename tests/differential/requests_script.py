"""P4Runtime requests, most of them wrong."""

import copy

from finsy.proto import U128, p4r
from google.protobuf.wrappers_pb2 import BytesValue

from tests.differential.features_script import Features, update
from tests.differential.probe import ELECTION_ID, Stream

KINDS = ("UNSPECIFIED", "MODIFY", "DELETE", "INSERT", "INSERT", "MODIFY")


def run(probe):
    features = Features()
    stream = Stream(probe.stub)
    _sessions(probe, features, stream)
    for name, entity in _entities(features):
        for step, kind in enumerate(KINDS):
            probe.write(f"{name}: {step} {kind}", [p4r.Update(type=kind, entity=entity)])
        probe.read(f"{name}: read", entity)
        probe.write(f"{name}: last DELETE", [p4r.Update(type="DELETE", entity=entity)])
    overflowing = [features.prefix_entry(0, n, 8, "send", 1) for n in (0, 0, *range(1, 8))]
    probe.write("mixed batch", [update("INSERT", table_entry=entry) for entry in overflowing])
    stream.close()


def _sessions(probe, features, stream):
    def get(question, **fields):
        request = p4r.GetForwardingPipelineConfigRequest(**fields)
        if response := probe.call(question, "GetForwardingPipelineConfig", request):
            parts = [field.name for field, _ in response.config.ListFields()]
            probe.note(f"{question}, parts", f"{parts} {response.config.cookie.cookie != 0}")

    everything = p4r.Entity(table_entry={})
    get("get while blank")
    probe.read("read while blank", everything)
    probe.write("write without a stream", [])
    probe.set_pipeline("load without a stream", features.config)
    probe.note("first claim", stream.claim(ELECTION_ID))
    probe.write("write while blank", [])
    probe.set_pipeline("load as another", features.config, election_id=U128.encode(1))
    wrapped = copy.deepcopy(features.config)
    # The tutorials' P4DeviceConfig has the JSON in field 3, whose tag is 0x1a.
    wrapped.p4_device_config = (
        b"\x1a" + BytesValue(value=wrapped.p4_device_config).SerializeToString()[1:]
    )
    probe.set_pipeline("load as the tutorials do", wrapped)
    probe.set_pipeline("load", features.config)
    probe.set_pipeline("load with no action", features.config, action="UNSPECIFIED")
    probe.set_pipeline("verify", features.config, action="VERIFY")
    probe.set_pipeline("commit with nothing saved", None, action="COMMIT")
    for response_type in range(5):
        get(f"get type {response_type}", response_type=response_type)
    probe.write("empty batch", [])
    probe.write("atomic batch", [], atomicity="ROLLBACK_ON_ERROR")
    probe.write("write to another device", [], device_id=9)
    probe.read("read another device", everything, device_id=9)
    capabilities = probe.call("capabilities", "Capabilities", p4r.CapabilitiesRequest())
    probe.note("version", capabilities.p4runtime_api_version)

    twin, rival, stray = (Stream(probe.stub) for _ in range(3))
    probe.note("equal claim", twin.claim(ELECTION_ID))
    probe.note("lower claim", rival.claim(ELECTION_ID - 1))
    probe.write("write as backup", [], election_id=U128.encode(ELECTION_ID - 1))
    probe.note("raised claim", rival.claim(ELECTION_ID + 1))
    probe.note("deposed", stream.next_update())
    probe.write("write when deposed", [])
    rival.close()
    probe.note("restored", stream.next_update())
    probe.note("claim on another device", stray.claim(1, device_id=9))
    probe.note("changing device", stray.claim(1))
    twin.close()
    stray.close()


def _entities(features):
    ids = features.ids
    prefix = features.prefix_entry(1, 0xC0, 2, "send", 3)
    ranked = features.ranked_entry(1, 2, 3, 4, 5, priority=6)
    default = p4r.TableEntry(table_id=ids["by_prefix"], is_default_action=True)
    default.action.CopyFrom(prefix.action)

    def changed(entry, path, value):
        """A copy with the field at a dotted path set, or cleared by None."""
        result = copy.deepcopy(entry)
        message = result
        *parents, last = path.split(".")
        for name in parents:
            message = message[int(name)] if name.isdigit() else getattr(message, name)
        if last.isdigit():
            del message[int(last)]
        elif value is None:
            message.ClearField(last)
        else:
            setattr(message, last, value)
        return result

    for name, entry, changes in (
        ("prefix", prefix, _PREFIX_CHANGES + _action_changes(ids)),
        ("ranked", ranked, [*_RANKED_CHANGES, ("action.action.action_id", ids["NoAction"])]),
        ("default", default, [("action", None), ("priority", 1), *_action_changes(ids)]),
    ):
        yield name, p4r.Entity(table_entry=entry)
        for number, (path, value) in enumerate(changes):
            yield f"{name} {number} {path}", p4r.Entity(table_entry=changed(entry, path, value))

    fixed = p4r.TableEntry(table_id=ids["fixed"], priority=1, action=ranked.action)
    yield "const table", p4r.Entity(table_entry=fixed)
    for name, key in {"absent": ranked, "uncounted": prefix, "all": {}}.items():
        yield f"direct counter, {name}", p4r.Entity(direct_counter_entry={"table_entry": key})
    yield "direct counter, no key", p4r.Entity(direct_counter_entry={})
    for index in (None, -1, 3, 4):
        place = {} if index is None else {"index": {"index": index}}
        counter = {"counter_id": ids["kinds"], "data": {"packet_count": 5, "byte_count": 6}}
        yield f"counter at {index}", p4r.Entity(counter_entry=counter | place)
        yield f"meter at {index}", p4r.Entity(meter_entry={"meter_id": ids["budget"]} | place)
    yield "counter of another kind", p4r.Entity(counter_entry={"counter_id": ids["budget"]})
    for rates in ({"cir": -2}, {"cir": 2_000_000, "pir": 1_000_000}, {"pburst": 2**32}):
        yield f"meter with {rates}", p4r.Entity(meter_entry=features.meter_entry(0, **rates))
    yield "register", p4r.Entity(register_entry={"register_id": ids["totals"]})
    yield "value set", p4r.Entity(value_set_entry={})
    yield "action profile member", p4r.Entity(action_profile_member={})
    yield "nothing", p4r.Entity()


def _action_changes(ids):
    return [
        ("action.action.action_id", 12345),
        ("action.action.action_id", ids["note"]),
        ("action.action.action_id", ids["discard"]),
        ("action.action.params.0", None),
        ("action.action.params.0.param_id", 2),
        ("action.action.params.0.value", b"\x08"),
        ("action.action.params.0.value", b"\x00\x00\x07"),
        ("action.action.params.0.value", b""),
        ("action.action_profile_member_id", 1),
    ]


# Not here: a read with a match and table id 0, which crashes BMv2.
_PREFIX_CHANGES = [
    ("table_id", 12345),
    ("priority", 1),
    ("priority", -1),
    ("is_default_action", True),
    ("idle_timeout_ns", 1),
    ("time_since_last_hit.elapsed_ns", 1),
    ("counter_data.packet_count", 1),
    ("meter_config.cir", 1),
    ("metadata", b"note"),
    ("action", None),
    ("match.0", None),
    ("match.1", None),
    ("match.0.field_id", 2),
    ("match.1.field_id", 9),
    ("match.0.exact.value", b"\x02"),
    ("match.0.exact.value", b"\x00\x00\x01"),
    ("match.0.ternary.mask", b"\x01"),
    ("match.1.lpm.prefix_len", 0),
    ("match.1.lpm.prefix_len", 1),
    ("match.1.lpm.prefix_len", 9),
    ("match.1.lpm.prefix_len", -1),
]
_RANKED_CHANGES = [
    ("priority", 0),
    ("match", None),
    ("counter_data.byte_count", 7),
    ("match.0.optional.value", b"\x01\x00"),
    ("match.1.ternary.mask", b"\x00"),
    ("match.1.ternary.mask", b"\x01"),
    ("match.2.range.low", b"\x06"),
    ("match.2.range.high", b"\x10"),
    ("match.2", None),
]
