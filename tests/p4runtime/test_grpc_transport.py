import asyncio

import pytest

from splitway.lab.nanomsg_switch import NanomsgSwitch
from splitway.lab.switches import free_port
from splitway.p4runtime.entries import Change, Operation
from splitway.p4runtime.grpc_transport import GrpcTransport
from splitway.p4runtime.switch import Switch
from splitway.p4runtime.transport import SwitchUnavailableError
from splitway.pipeline.compiled import pipeline_codec, pipeline_config


@pytest.fixture
def bench(switch_kind):
    with NanomsgSwitch(switch_kind) as switch:
        switch.connect()
        yield switch


def insert_label(label):
    return Change(Operation.INSERT, "labels", (label,), pipeline_codec().action("pop"))


def test_a_batch_reports_each_update_and_a_reconnect_keeps_the_entries(bench):
    async def scenario():
        switch = Switch("s", bench.transport(), pipeline_config())
        await switch.open()
        size = switch.codec.tables["labels"].size
        outcomes = await switch.write([insert_label(n) for n in (0, *range(size + 1))])
        await switch.open()
        tables = await switch.read_tables()
        await switch.close()
        refused = {n: reason.split(":")[0] for n, reason in enumerate(outcomes) if reason}
        assert refused == {1: "ALREADY_EXISTS", size + 1: "UNKNOWN"}
        assert len(tables["labels"]) == size

    asyncio.run(scenario())


def test_a_lower_election_id_is_refused_and_a_higher_one_deposes(bench):
    async def scenario():
        low, middle, high = (
            Switch("s", GrpcTransport(bench.process.address, 0, election_id=n), pipeline_config())
            for n in (1, 2, 3)
        )
        await middle.open()
        with pytest.raises(SwitchUnavailableError, match="another controller"):
            await low.open()
        await high.open()
        with pytest.raises(SwitchUnavailableError, match="PERMISSION_DENIED"):
            await middle.write([insert_label(1)])
        for switch in (low, middle, high):
            await switch.close()

    asyncio.run(scenario())


def test_a_silent_address_is_named():
    async def scenario():
        address = f"127.0.0.1:{free_port()}"
        switch = Switch("s", GrpcTransport(address, 0, timeout=0.2), pipeline_config())
        with pytest.raises(SwitchUnavailableError, match=f"{address}: UNAVAILABLE"):
            await switch.open()
        await switch.close()

    asyncio.run(scenario())
