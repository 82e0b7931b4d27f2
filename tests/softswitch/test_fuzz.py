"""A damaged program or packet gives an error or a drop. A crash would end the test's process.

`python -m tests.softswitch.test_fuzz FIRST_SEED COUNT` tries many more programs.
"""

import contextlib
import json
import random
import sys

import pytest
from finsy.proto import p4r

from softswitch.device import Device
from softswitch.errors import SwitchError
from softswitch.state import FIRST_CLONE_GROUP, LONGEST_FRAME
from splitway.pipeline.echoes import is_echo
from tests.controller.rig import rigged
from tests.differential import copies_script, features_script
from tests.softswitch.programs import plane_of, through
from tests.support import DIAMOND, site_of

ODD_NUMBERS = [0, 1, -1, 7, 63, 64, 65, 255, 511, 4096, 2**16, 2**31, 2**32, 2**63, 2**64, 10**30]
SOURCES = features_script.PROGRAM, copies_script.PROGRAM


def places(node):
    """Each list or object of a document, with each of its keys."""
    keys = list(node) if isinstance(node, dict) else range(len(node))
    for key in keys:
        if key not in ("source_info", "field_aliases", "__meta__"):
            yield node, key
            if isinstance(node[key], dict | list):
                yield from places(node[key])


def damage(document, generator):
    """Change a few values. Most keep their type, so that many of the programs still compile."""
    everywhere = list(places(document))
    for owner, key in generator.sample(everywhere, generator.randint(1, 3)):
        old = owner[key]
        number = generator.choice(ODD_NUMBERS)
        alike = [o[k] for o, k in everywhere if k == key and type(o[k]) is type(old)]
        if generator.random() < 0.1:
            owner[key] = generator.choice([None, [], {}, "", 1.5, True, number])
        elif type(old) is int or str(old).startswith("0x"):
            owner[key] = number if type(old) is int else hex(number)
        else:
            owner[key] = json.loads(json.dumps(generator.choice(alike)))


def runs(seed):
    """Whether the damaged program was taken."""
    generator = random.Random(seed)
    document = json.loads(generator.choice(SOURCES).read_text())
    damage(document, generator)
    with contextlib.suppress(SwitchError):
        plane = plane_of(document)
        plane.set_groups({group: [(1, 0), (2, 1)] for group in (1, FIRST_CLONE_GROUP + 1)})
        for length in [*range(40), *range(40), 1500, LONGEST_FRAME]:
            for port, _ in through(plane, generator.randbytes(length)):
                assert port >= 0
        return True
    return False


@pytest.mark.parametrize("seeds", [range(8), pytest.param(range(8, 48), marks=pytest.mark.slow)])
def test_damaged_programs_are_refused_or_run(seeds):
    assert {runs(seed) for seed in seeds} == {True, False}


@pytest.mark.parametrize("count", [3000, pytest.param(20_000, marks=pytest.mark.slow)])
def test_each_damaged_packet_leaves_once_or_is_counted_as_a_drop(count):
    generator = random.Random(0)
    site = site_of(DIAMOND, {("a", "d"): 15})
    with rigged(site, pinning="1 s") as rig:
        device = rig.network.switches["a"].device
        intact = rig.frame("a", "d")
        ((_, forwarded),) = device.process(1, intact, 0)
        left = 0
        for _ in range(count):
            frame = bytearray(generator.choice([intact, forwarded]))
            for _ in range(generator.randint(1, 3)):
                frame[generator.randrange(46)] = generator.choice(
                    [0, 255, generator.getrandbits(8)]
                )
            if is_echo(frame):  # which is taken in, and neither leaves nor is dropped
                frame[12] = 0
            end = generator.choice([None, generator.randrange(60)])
            left += len(device.process(generator.randint(1, 3), bytes(frame[:end]), 0))
        assert 0 < left == count - dropped(device)


def dropped(device: Device):
    info = device.get_pipeline(p4r.GetForwardingPipelineConfigRequest.ALL).p4info
    (number,) = (
        counter.preamble.id for counter in info.counters if counter.preamble.alias == "drops"
    )
    response = device.entities.read([p4r.Entity(counter_entry={"counter_id": number})])
    return sum(entity.counter_entry.data.packet_count for entity in response.entities)


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:])
    print(sum(map(runs, range(first, first + count))), "of", count, "programs ran")
