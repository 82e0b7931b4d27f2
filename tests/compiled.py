"""The tests' own P4 programs, with p4c's output committed beside each, since p4c takes seconds.

After a change to one, run this in its folder:

    p4c-bm2-ss -o NAME.json --p4runtime-files NAME.p4info.txtpb NAME.p4
"""

import functools

from splitway.model.programs import P4Program
from splitway.pipeline.compiled import load_config
from tests.support import ROOT


def outputs_of(source):
    return source.with_suffix(".json"), source.with_suffix(".p4info.txtpb")


def config_of(source):
    """What loads the program whose source has this path, from `tests/` on."""
    return load_config(*outputs_of(ROOT / "tests" / source))


@functools.cache
def program_of(source):
    """The program whose source has this path, from `tests/` on."""
    config = config_of(source)
    name = (ROOT / "tests" / source).stem
    return P4Program(name, config.p4_device_config, config.p4info.SerializeToString())
