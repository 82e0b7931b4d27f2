from dataclasses import replace
from ipaddress import IPv4Network

import pytest

from splitway.model.choices import AddressField
from splitway.model.forwarding import (
    ANYWHERE,
    Egress,
    FiveTuple,
    Group,
    Hop,
    MaskEntry,
    Masks,
    Match,
    NoteKind,
    PinnedHop,
    Rule,
    SwitchConfig,
    Verdict,
)
from splitway.pipeline.entries import table_entries
from splitway.pipeline.readback import config_of

LEFT = Hop(2, 17)
RIGHT = Hop(3)
PREFIX = IPv4Network("10.0.9.0/24")
MASKS = Masks(AddressField.SRC, 0, (MaskEntry(1, 1, 2, LEFT), MaskEntry(0, 0, 1, RIGHT)))
CONFIG = SwitchConfig(
    groups={
        1: Group((LEFT,), idle=0.5),
        2: Group((LEFT, RIGHT, RIGHT, RIGHT), shares={LEFT: 0.25, RIGHT: 0.75}),
        3: Group((LEFT, RIGHT), rotates=True),
        4: Group((RIGHT, LEFT), modulo=True),
        5: Group((), masks=MASKS),
    },
    labels={17: LEFT, 18: 2, 19: Verdict.POP},
    routes={PREFIX: 2, ANYWHERE: Verdict.PUNT, IPv4Network("10.0.8.0/24"): Egress(8)},
    egresses={8: 3},
    rules=[
        Rule(Match(dst=PREFIX, protocol=6, dscp=0, src_ports=(1, 9)), 1, priority=3),
        Rule(Match(src=PREFIX, dst_ports=(0, 65535)), Verdict.DROP, priority=2),
        Rule(Match(), Verdict.USE_ROUTES, priority=1),
    ],
    flows={FiveTuple(1, 2, 6, 3, 4): 1},
    epoch=7,
    ecn_threshold=65,
    detours={PinnedHop(0, *LEFT): (RIGHT, Hop(4, 99))},
    notes={(NoteKind.PATTERN_RATE, 5): 6},
)


def test_a_switchs_entries_read_back_as_its_configuration():
    with_other_switches = replace(CONFIG, switch_prefixes=(IPv4Network("172.31.0.0/24"),))
    assert config_of(table_entries(with_other_switches)) == CONFIG


@pytest.mark.parametrize(("table", "group_id"), [("bins", 4), ("masks", 5)])
def test_a_group_that_lacks_its_last_entry_is_left_out(table, group_id):
    tables = table_entries(CONFIG)
    tables[table].popitem()
    assert config_of(tables).groups.keys() == CONFIG.groups.keys() - {group_id}
