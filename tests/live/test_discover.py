"""`splitway discover` on a lab, and on switch processes that are cabled in every odd way."""

import asyncio
import contextlib
import ctypes
import json
import multiprocessing
import re
import sys
import threading
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pytest
import yaml
from finsy.proto import p4r

from splitway.lab.nanomsg_switch import NanomsgSwitch
from splitway.lab.switches import free_port
from splitway.p4runtime.grpc_transport import GrpcTransport
from splitway.pipeline.compiled import pipeline_config, profile_of
from tests.live.commands import PATIENT, execs

pytestmark = pytest.mark.slow

# Where what leaves each (switch, port) arrives.
CABLES = [((0, 0), (1, 509)), ((0, 21), (1, 7)), ((1, 1), (2, 1)), ((2, 30), (2, 31))]
LAN = [(0, 9), (1, 9), (2, 9)]
WIRES = {
    **{near: [far] for cable in CABLES for near, far in (cable, cable[::-1])},
    **{near: [far for far in LAN if far != near] for near in LAN},
    (2, 4): [(0, 5)],
}


@contextlib.contextmanager
def cabled_switches(kind):
    """Three bare switches, with the device ids 0, 7 and 0, joined by `WIRES`."""
    switches = [NanomsgSwitch(kind) for _ in range(3)]
    switches[1].process.device_id = 7
    has_ended = threading.Event()

    def relay():
        while not has_ended.wait(0.002):
            for index, switch in enumerate(switches):
                for port, frame in switch.departures():
                    for far, far_port in WIRES.get((index, port), ()):
                        switches[far].offer(far_port, frame)

    with contextlib.ExitStack() as cleanup:
        for switch in switches:
            cleanup.enter_context(switch)
        for switch in switches:
            switch.connect()
        thread = threading.Thread(target=relay)
        thread.start()
        cleanup.callback(thread.join)
        cleanup.callback(has_ended.set)
        yield [switch.process.address for switch in switches]


def links_of(found):
    return [tuple(link.values()) for link in found["network"]["links"]]


def states_of(found):
    return {row["node"]: row["state"] for row in found["answered"]}


@contextlib.contextmanager
def controller(isolated, *arguments):
    with isolated.started("controller", *arguments, until="in charge") as process:
        yield process


def test_bare_switches_are_found_then_run_under_new_names_and_found_again(isolated, switch_kind):
    with in_namespace_of(isolated), cabled_switches(switch_kind) as addresses:
        silent = f"127.0.0.1:{free_port()}"
        found = isolated.json("discover", *addresses, silent, "-o", "found.yaml")
        assert links_of(found) == [
            ("s1", 0, "s2", 509),
            ("s3", 4, "s1", 5, True),
            ("s1", 21, "s2", 7),
            ("s2", 1, "s3", 1),
        ]
        assert [switch["device_id"] for switch in found["switches"].values()] == [0, 7, 0]
        assert set(states_of(found).values()) == {"bare"}
        assert in_new_process(profile_at, addresses[0]) == "default"  # so no upgrade follows
        assert found["shared_lans"] == [[{"node": f"s{n}", "port": 9} for n in (1, 2, 3)]]
        assert found["loops"] == [[{"node": "s3", "port": port} for port in (30, 31)]]
        assert [(row["address"], row["state"]) for row in found["left_out"]] == [(silent, "silent")]
        assert len(found["problems"]) == 4

        text = (isolated.folder / "found.yaml").read_text()
        content = yaml.safe_load(re.sub(r"\bs(\d)", r"site\1", text)) | {"policy": PATIENT}
        renamed = isolated.write("renamed.yaml", json.dumps(content))
        names = ["site1", "site2", "site3"]
        with controller(isolated, renamed):
            again = isolated.json("discover", *addresses[::-1], "-o", "again.yaml")
            assert states_of(again) == dict.fromkeys(names, "controlled")
            assert not again["unheard"] and not again["unchecked"]
            assert not isolated.json("diff", "again.yaml")["is_different"]
            unasked = isolated.json("status")
            assert not unasked["problems"]
        alone = isolated.json("discover", *addresses[::-1])
        assert states_of(alone) == dict.fromkeys(names, "vacant")
        assert alone["network"] == content["network"]


def test_another_program_is_left_alone_unless_it_is_to_be_wiped(isolated, switch_kind):
    with in_namespace_of(isolated), cabled_switches(switch_kind) as addresses:
        in_new_process(load_other_program, addresses[2])
        found = isolated.json("discover", *addresses)
        assert [row["state"] for row in found["left_out"]] == ["other_program"]
        found = isolated.json("discover", *addresses, "--wipe")
        assert states_of(found) == {"s1": "vacant", "s2": "vacant", "s3": "wiped"}


def in_new_process(call, address):
    """gRPC's threads stay in the network namespace where they began, which may not be ours."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(run_async, call, address).result()


def run_async(call, address):
    return asyncio.run(call(address))


async def profile_at(address):
    transport = GrpcTransport(address, 0)
    transport.open_channel()
    running = await transport.running_pipeline()
    await transport.close()
    return profile_of(running)


async def load_other_program(address):
    config = p4r.ForwardingPipelineConfig()
    config.CopyFrom(pipeline_config("minimal"))
    config.cookie.cookie = 1
    transport = GrpcTransport(address, 0)
    await transport.connect(lambda _packet: None)
    await transport.load(config)
    await transport.close()


@contextlib.contextmanager
def in_namespace_of(isolated):
    """Move this thread, and so the switches that it starts, into the test's network namespace."""
    setns = ctypes.CDLL(None).setns
    with Path("/proc/thread-self/ns/net").open() as own, isolated.namespace.open() as other:
        assert setns(other.fileno(), 0) == 0
        try:
            yield
        finally:
            assert setns(own.fileno(), 0) == 0


def test_a_lab_of_abilene_gives_a_scenario_that_is_no_different(isolated, switch_kind):
    scenario = isolated.write(
        "lab.yaml", json.dumps({"network": "sndlib/abilene", "policy": PATIENT})
    )
    splitway = f"sh {sys.executable} -m splitway"
    commands = execs(
        "h1 ping -c 1 -i 0.2 -w 99 h12",
        "h1 ping -q -i 0.02 h12 > ping.txt &",
        f"{splitway} status --json > before.json",
        f"{splitway} discover --json --output found.yaml > found.json",
        f"{splitway} status --json > after.json",
        "h1 kill -INT $!; wait $!",
        f"{splitway} diff found.yaml --json > diff.json",
    )
    isolated("lab", scenario, "--switch", switch_kind, "--logs", ".", *commands)
    before, found, after, diff = (
        json.loads((isolated.folder / f"{name}.json").read_text())
        for name in ("before", "found", "after", "diff")
    )
    assert list(states_of(found).values()) == ["controlled"] * 12
    assert len(links_of(found)) == 15 and not found["problems"]
    assert not diff["is_different"], diff
    assert after["entries_written"] == before["entries_written"]
    assert (isolated.folder / "controller.log").read_text().count("in charge") == 1
    sent, received = re.search(
        r"(\d+) packets transmitted, (\d+)", (isolated.folder / "ping.txt").read_text()
    ).groups()
    assert int(sent) - 1 <= int(received) > 10  # one may have been on its way
