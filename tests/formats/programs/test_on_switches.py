"""A real switch takes what the entry files come to, and forwards as they mean."""

import asyncio
import select
from ipaddress import IPv4Address

from splitway.formats.programs.entries import read_entries
from splitway.formats.programs.value_sets import with_value_sets
from splitway.lab.nanomsg_switch import NanomsgSwitch
from tests.compiled import config_of
from tests.formats.programs.entry_files import COMMANDS, PROGRAM, RUNTIME, SOURCE
from tests.live.switch_kinds import quick_on_bmv2_only

TIMEOUT = 600  # only ends a run that hangs


def load(bench, path):
    program, writes = with_value_sets(PROGRAM, read_entries(path, PROGRAM))
    config = config_of(SOURCE)
    config.p4_device_config = program.bmv2_json

    async def session():
        transport = bench.transport()
        await transport.connect(lambda _packet: None)
        await transport.load(config)
        refusals = await transport.write([write.update for write in writes])
        await transport.close()
        return {write.place: why for write, why in zip(writes, refusals, strict=True) if why}

    bench.connect()
    assert asyncio.run(session()) == {}


def frame(address, kind=0):
    return bytes(12) + kind.to_bytes(2) + IPv4Address(address).packed + bytes(16)


def ports_of(bench, sent, copies=1):
    bench.send(1, sent)
    ports = []
    while len(ports) < copies:
        assert select.select([bench.socket.recv_fd], [], [], TIMEOUT)[0], "nothing left the switch"
        ports += [port for port, _ in bench.departures()]
    return sorted(ports)


@quick_on_bmv2_only
def test_a_switch_forwards_as_the_commands_say(switch_kind):
    with NanomsgSwitch(switch_kind) as bench:
        load(bench, COMMANDS)
        assert ports_of(bench, frame("10.0.1.1")) == [3]
        assert ports_of(bench, frame("10.0.2.200")) == [2]
        assert ports_of(bench, frame("10.5.0.1"), copies=4) == [1, 2, 2, 3]


@quick_on_bmv2_only
def test_the_lower_priority_of_a_command_wins(switch_kind, write):
    commands = (
        f"table_add In.acl send 0&&&0 {kinds} 0&&&0 => {port} {priority}\n"
        for kinds, port, priority in (("0->9", 1, 20), ("5->6", 2, 0), ("6->7", 3, 10))
    )
    with NanomsgSwitch(switch_kind) as bench:
        load(bench, write("s1.txt", "".join(commands)))
        assert [ports_of(bench, frame(0, kind)) for kind in (4, 5, 6, 7)] == [[1], [2], [2], [3]]


@quick_on_bmv2_only
def test_a_switch_forwards_as_the_runtime_file_says(switch_kind):
    with NanomsgSwitch(switch_kind) as bench:
        load(bench, RUNTIME)
        assert ports_of(bench, frame("10.0.1.1")) == [1]


@quick_on_bmv2_only
def test_a_parser_selects_by_the_members_of_its_value_sets(switch_kind, write):
    # The parser sets the address to 1 for a kind in `kinds`, and to 2 if it is also in `pairs`.
    commands = [f"table_add routes forward {n}/32 => 0 {n + 5}" for n in range(3)]
    commands += ["pvs_add kinds 0x0008", "pvs_add kinds 0x0900"]
    commands += [f"pvs_add pairs {0x0900 << 9 | 1}", f"pvs_add pairs {0x0008 << 9 | 2}"]
    with NanomsgSwitch(switch_kind) as bench:
        load(bench, write("s1.txt", "\n".join(commands)))
        assert [ports_of(bench, frame(0, kind)) for kind in (7, 0x0008, 0x0900)] == [[5], [6], [7]]
