"""BMv2 is built without logging here, so these hold to its source."""

import asyncio
import json

import pytest
from finsy.proto import p4r

from softswitch.device import Device
from softswitch.log import Log
from softswitch.messages import MOST_UNREAD, filled
from tests.compiled import config_of
from tests.differential.language_script import line_of
from tests.softswitch.programs import field, one_table

_LEAVING = f"{line_of('leaving')}: leaving"


@pytest.fixture
def device():
    loaded = Device()
    commit = p4r.SetForwardingPipelineConfigRequest.VERIFY_AND_COMMIT
    loaded.set_pipeline(commit, config_of("differential/language.p4"))
    return loaded


def send(device, value, port=1, now_us=0):
    return device.process(port, bytes([0, 0, value]) + bytes(9), now_us)


def test_messages_come_in_order_with_their_values_lines_and_times(device):
    send(device, 200, now_us=5)
    send(device, 7, now_us=8)
    place = line_of("when signed")
    assert [(message.time_us, str(message)) for message in device.messages.take()] == [
        (5, f"{place}: value 200 is -56 when signed"),
        (5, _LEAVING),
        (8, f"{place}: value 7 is 7 when signed"),
        (8, _LEAVING),
    ]
    assert device.messages.take() == []


def test_a_statement_keeps_its_first_messages_and_counts_the_rest(device):
    for _ in range(MOST_UNREAD + 1000):
        send(device, 1)
    messages = device.messages.take()
    assert len(messages) == 2 * MOST_UNREAD
    assert str(messages[-1]) == f"{_LEAVING} (and 1,000 more from this line)"


def test_an_ipv6_address_is_logged_whole():
    values = {"type": "parameters_vector", "value": [field("address")]}
    primitive = {"op": "log_msg", "parameters": [{"type": "string", "value": "{}\n"}, values]}
    device = Device()
    device.run_program(json.dumps(one_table([["address", 128]], [], [primitive])).encode())
    device.process(1, b"\xff" * 16, 0)
    assert [str(message) for message in device.messages.take()] == [f"{2**128 - 1} "]


@pytest.mark.parametrize(
    ("template", "text"),
    [("a {} b {x}", "a 1 b 2"), (r"\{{}\}", "{1}"), ("{} {} {}", "1 2 {}"), ("{", "{")],
)
def test_values_fill_the_braces_that_are_not_escaped(template, text):
    assert filled(template, [1, 2]) == text


@pytest.mark.parametrize(
    ("port", "text"), [(8, "assert(std.ingress_port != 8)"), (9, "assume(std.ingress_port != 9)")]
)
def test_a_failed_assertion_ends_its_packet_and_stops_a_switch(device, capsys, port, text):
    async def failure():
        stopped = asyncio.Event()
        log = Log(device, stopped)
        assert send(device, 0)
        assert not send(device, 0, port)
        await asyncio.wait_for(stopped.wait(), 60)
        return log.failure

    assert asyncio.run(failure()) == f"{line_of(text)}: {text} has failed"
    assert f"[0.000000] {_LEAVING}\n" in capsys.readouterr().out
