from collections import Counter
from ipaddress import IPv4Address

from tests.controller.rig import rigged
from tests.support import network_of, site_of

LINE = site_of(network_of("ab", "bc"), edges="ac")
UNROUTED = int(IPv4Address("192.168.0.0"))


def connect(rig):
    arrivals = []
    rig.network.attach(rig.hosts["c"], arrivals.append)

    def send(*frames):
        for frame in frames:
            rig.network.switches["a"].receive(1, frame)
        rig.advance(0.01)
        return len(arrivals)

    return send


def messages(rig):
    return sum((switch.messages for switch in rig.fabric.switches.values()), Counter())


def entries(rig):
    return [len(config.flows) for config in rig.fabric.configs.values()]


def test_the_baseline_asks_once_at_each_switch_and_forgets_an_idle_flow():
    with rigged(LINE, routing="reactive") as rig:
        rig.advance(0)
        send = connect(rig)
        before = messages(rig)
        assert [send(rig.frame("a", "c")) for _ in range(3)] == [1, 2, 3]
        assert messages(rig) - before == {"packet_in": 3, "write": 6, "packet_out": 3}
        assert entries(rig) == [1, 1, 1]
        for _ in range(4):
            rig.advance(0.9)
            send(rig.frame("a", "c"))
        assert messages(rig)["packet_in"] == 3
        rig.advance(2)
        assert entries(rig) == [0, 0, 0]


def test_a_rule_sends_its_class_to_the_controller_which_installs_an_entry_at_the_edge():
    with rigged(LINE, rules=[{"dst_port": 53, "action": "controller"}]) as rig:
        assert connect(rig)(rig.frame("a", "c", dst_port=53), rig.frame("a", "c")) == 2
        assert entries(rig) == [1, 0, 0]


def test_a_miss_is_dropped_by_an_entry_and_a_flood_of_them_is_limited():
    with rigged(LINE, miss="controller", punt_rate=40) as rig:
        flood = [rig.frame("a", "c", dst=UNROUTED + number) for number in range(500)]
        assert connect(rig)(*flood) == 0
        assert messages(rig)["packet_in"] == entries(rig)[0] == 10


def test_a_flow_gets_no_new_entry_while_a_switch_refuses_to_give_up_its_old_one():
    """The old entry at a leads to b, and the new one at b would lead back."""
    ring = network_of("ab", "bc", ("a", "d", 10, 2), ("d", "c", 10, 2))
    with rigged(site_of(ring), routing="reactive") as rig:
        assert not rig.undelivered([("a", "c", 0)])
        write = rig.transports["a"].write

        async def refuse(updates):
            return ["UNKNOWN: busy"] * len(updates)

        rig.transports["a"].write = refuse
        rig.fabric.silent_links = {2, 3}
        rig.run(rig.routing.follow_topology())
        rig.undelivered([("a", "c", 0)])
        assert rig.walk("a", "c")[0] == "ab!"
        rig.transports["a"].write = write
        rig.advance(1.1)
        assert not rig.undelivered([("a", "c", 0)]) and rig.walk("a", "c")[0] == "adc"
