"""Groups, sessions and seeded packets for `copies.p4`."""

import random

from finsy.proto import p4r

from splitway.pipeline.compiled import load_config
from tests.differential.features_script import FOLDER, update
from tests.differential.probe import ELECTION_ID, Stream

PROGRAM = FOLDER / "copies.json"
P4INFO = FOLDER / "copies.p4info.txtpb"


def _replicas(pairs):
    return [{"egress_port": port, "instance": instance} for port, instance in pairs]


def group(number, *replicas):
    entry = {"multicast_group_id": number, "replicas": _replicas(replicas)}
    return {"packet_replication_engine_entry": {"multicast_group_entry": entry}}


def session(number, *replicas, **fields):
    entry = {"session_id": number, "replicas": _replicas(replicas), **fields}
    return {"packet_replication_engine_entry": {"clone_session_entry": entry}}


REPLICATION = [
    group(1, (2, 0), (3, 7)),
    group(2, (4, 1), (4, 2), (5, 1)),
    session(1, (6, 0)),
    session(2, (7, 3), (8, 4)),
    session(3, (9, 1)),
]
_ODD_REQUESTS = {
    "group 0": group(0, (1, 1)),
    "high group": group(40_000, (1, 1)),
    "empty group": group(9),
    "group with a replica twice": group(9, (1, 1), (1, 1)),
    "session 0": session(0, (1, 1)),
    "high session": session(40_000, (1, 1)),
    "session with a class": session(9, (1, 1), class_of_service=1),
    "session that truncates": session(9, (1, 1), packet_length_bytes=5),
    "neither": {"packet_replication_engine_entry": {}},
}


def frame(generator):
    orders = generator.getrandbits(8) & generator.getrandbits(8)
    return bytes([orders]) + generator.randbytes(generator.choice([2, 3, 5, 7, 12, 30]))


def run(probe, seed, packets):
    generator = random.Random(seed)
    stream = Stream(probe.stub)
    stream.claim(ELECTION_ID)
    probe.set_pipeline("load", load_config(PROGRAM, P4INFO))
    for name, entity in _ODD_REQUESTS.items():
        for step, kind in enumerate(("MODIFY", "INSERT", "INSERT", "MODIFY", "DELETE", "DELETE")):
            probe.write(f"{name}: {step} {kind}", [update(kind, **entity)])
    probe.write("replication", [update("INSERT", **entity) for entity in REPLICATION])

    def forward(question, count):
        arrivals = [(generator.randint(1, 3), frame(generator)) for _ in range(count)]
        probe.forward(question, arrivals, window=8, passes=5)

    forward("packets", packets)
    changes = [update("MODIFY", **group(1, (5, 5))), update("DELETE", **session(2))]
    probe.write("changes", changes)
    forward("packets after", packets // 4)
    for name, entity in {"groups": group(0), "sessions": session(0), "absent": group(7)}.items():
        probe.read(f"read {name}", p4r.Entity(**entity))
    probe.read("counters", p4r.Entity(counter_entry={}))
    stream.close()
