"""One controller that uses all of the API sees the same in virtual time and on real switches."""

import asyncio
from dataclasses import replace

import pytest

import splitway
from splitway.lab.nanomsg_switch import NanomsgSwitch
from splitway.model.settings.connections import Endpoint
from splitway.service.program_daemon import ProgramDaemon
from tests.controller.programs.bridged import (
    CPU_PORT,
    KIND,
    NanomsgLab,
    bridged,
    frame,
    simulated,
)
from tests.live.switch_kinds import on_each_switch

pytestmark = pytest.mark.usefixtures("own_registries")

A, B, C = 0xA, 0xB, 0xC


class Packet:
    """Has only what the API needs of Scapy's."""

    def __bytes__(self):
        return frame(B, A)


def steps(control):
    """Acts, and then yields the events that must follow, in any order."""
    switch = control.switches["s"]
    h1 = control.hosts["h1"]
    sources = switch.table("sources")
    destinations = switch.table("Bridge.destinations")
    trunks = switch.table("trunks")

    switch.set_multicast_group(1, [1, 2])
    switch.set_multicast_group(1, switch.ports)
    destinations.set_default("flood")
    h1.send(Packet())
    yield [("digest", "learn_t", {"mac": A, "port": 1}), ("at", "h2"), ("at", "h3")]
    h1.send(Packet())  # the first digest has been acknowledged, or this would give none
    yield [("digest", "learn_t", {"mac": A, "port": 1}), ("at", "h2"), ("at", "h3")]

    sources.insert(A, "NoAction")
    destinations.insert(B, "forward", [2])
    destinations.insert({"hdr.ethernet.dst": "00:00:00:00:00:0b"}, "forward", {"port": 3})
    (entry,) = destinations.entries()
    assert (entry.match, entry.arguments) == ({"hdr.ethernet.dst": B}, {"port": 3})
    h1.send(frame(B, A))
    yield [("at", "h3")]
    assert destinations.read_counter(B) == (1, 60)
    assert switch.read_counter("received", 1).packets == 3
    assert [count.octets for count in switch.read_counters("received")] == [0, 180, *[0] * 6]

    switch.set_clone_session(5, [CPU_PORT])
    destinations.modify(B, "mirror")
    h1.send(frame(B, A))
    yield [("packet-in", frame(B, A), {"port": 0})]  # a clone loses its metadata
    switch.packet_out(frame(B, A), {"port": 2})
    yield [("at", "h2")]

    with pytest.raises(ValueError, match=r"refused an entry of Bridge\.destinations: NOT_FOUND"):
        destinations.modify(C, "drop")
    for _ in range(2):
        destinations.delete(B)
        trunks.set_member(1, "forward", [2])
        trunks.set_group(7, [1])
        trunks.insert(B, group=7)
    assert destinations.entries() == []
    h1.send(frame(B, A))
    yield [("at", "h2")]

    one_packet = (1, 1, 1, 1)
    switch.set_meter("policer", 1, one_packet)
    switch.set_meter("policer", 1, None)
    switch.table("kinds").insert((KIND, 0xFFFF), "limit", priority=1)
    switch.table("kinds").set_meter((KIND, 0xFFFF), one_packet, priority=1)
    for _ in range(3):
        h1.send(frame(B, A))
    switch.packet_out(frame(B, A), {"port": 3})
    yield [("at", "h2"), ("at", "h3")]

    trunks.delete(B)
    for _ in range(2):
        trunks.delete_group(7)
        trunks.delete_member(1)
    sources.insert(C, "NoAction", idle_timeout=0.1)
    yield [("idle", {"hdr.ethernet.src": C})]
    sources.delete(C)


def tour(outcome):
    """A controller that goes through the steps, and adds to `outcome` how that ended."""

    def controller(control):
        script = steps(control)
        expected = []

        def step():
            try:
                expected.extend(next(script))
            except StopIteration:
                outcome.append("done")
            except BaseException as error:
                outcome.append(error)

        def see(*event):
            if event not in expected:
                outcome.append(f"{event} came in place of {expected}")
                return
            expected.remove(event)
            if not expected:
                control.after(0.05, step)

        control.on_switch(lambda _switch: step())
        control.on_digest(lambda _switch, *digest: see("digest", *digest))
        control.on_packet_in(lambda _switch, *packet: see("packet-in", *packet))
        control.on_idle_timeout(lambda _switch, entry: see("idle", entry.match))
        control.on_host_frame(lambda host, _frame: see("at", host.name))

    return controller


def test_the_tour_in_virtual_time():
    outcome = []
    control = simulated(bridged(tour(outcome)), 10)
    assert (outcome, control.log) == (["done"], [])


@on_each_switch
def test_the_tour_on_a_switch_process(switch_kind):
    outcome = []

    async def run(daemon):
        running = asyncio.create_task(daemon.run())
        async with asyncio.timeout(90):
            while not (outcome or running.done()):
                await asyncio.sleep(0.02)
        running.cancel()
        with pytest.raises(asyncio.CancelledError):
            await running

    with NanomsgSwitch(switch_kind, CPU_PORT) as switch:
        switch.connect()
        endpoint = Endpoint(address=switch.process.address, device_id=0)
        scenario = replace(bridged(tour(outcome), time_limit=60), switches={"s": endpoint})
        lab = NanomsgLab(switch)
        asyncio.run(run(ProgramDaemon(lambda: scenario, 0, None, lambda _count: None, 0, lab)))
    assert outcome == ["done"]


def test_the_wiring_and_the_next_hops_follow_the_links():
    seen = []

    def controller(control):
        a = control.switches["a"]
        far = control.hosts["far"]
        assert (far.ip, far.mac, far.port.capacity) == ("10.9.0.1", "02:00:00:00:00:09", 7)
        assert far.switch.next_hops("far") == [far.port] and a.next_hops(a) == []
        for port in a.next_hops(far):
            assert port.neighbor.ports[port.neighbor_port].neighbor is a
        assert control.demands == {("a", "d"): 0.1}

        def look(port=None):
            if port is None or port.switch is a:
                hops = {hop.neighbor.name: hop.capacity for hop in a.next_hops("d")}
                seen.append((control.now, port and port.is_up, hops))

        look()
        control.on_link(look)

    far = {"at": "d", "address": "10.9.0.1", "mac": "02:00:00:00:00:09", "capacity": 7}
    scenario = bridged(
        controller,
        network={"capacity": 10, "links": [["a", "b"], ["b", "d"], ["a", "c"], ["c", "d"]]},
        hosts={"near": "a", "far": far},
        demands=[["near", "far", 0.1]],
        traffic={"duration": 6},
        events=[
            {"at": 1, "link": ["a", "b"], "state": "down"},
            {"at": 2, "switch": "c", "state": "down"},
            {"at": 3, "link": ["a", "b"], "state": "up"},
            {"at": 4, "link": ["a", "b"], "capacity": 5},
            {"at": 5, "switch": "c", "state": "up"},
        ],
    )
    splitway.simulate(scenario)
    assert seen == [
        (0, None, {"b": 10, "c": 10}),
        (1, False, {"c": 10}),
        (2, False, {}),
        (3, True, {"b": 10}),
        (4, True, {"b": 5}),
        (5, True, {"b": 5, "c": 10}),
    ]


def test_timers_keep_their_times_and_their_order():
    calls = []

    def controller(control):
        ticking = control.every(0.1, lambda: calls.append(round(control.now, 9)))
        control.after(0.35, ticking.cancel)
        control.after(0.3, lambda: calls.append("once"))
        control.after(0.2, lambda: calls.append("never")).cancel()

    simulated(bridged(controller), 1)
    assert calls == [0.1, 0.2, "once", 0.3]
