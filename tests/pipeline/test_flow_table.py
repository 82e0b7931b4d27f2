"""What the packet tests cannot do on a real clock, or in reasonable time."""

from splitway.pipeline.counters import CounterName
from tests.controller.rig import rigged
from tests.support import network_of, site_of

PAIR = site_of(network_of("ab"))


def pin_events(rig):
    counts = rig.run(rig.fabric.read(CounterName.PIN_EVENTS))["a"][CounterName.PIN_EVENTS]
    return counts["learnt"].packets, counts["no_room"].packets


def test_a_pin_lasts_and_expires_across_the_wrap_of_the_clock():
    with rigged(PAIR, pinning=1) as rig:
        wrap = 2**48 / 1e6
        learnt = []
        for offset in (-2.5, -0.5, 0.4, 1.3, 2.4):
            rig.clock.now = wrap + offset
            rig.walk("a", "b")
            learnt.append(pin_events(rig)[0])
        assert learnt == [1, 2, 2, 2, 3]


def test_fewer_than_one_in_a_thousand_of_2000_live_flows_go_unpinned():
    with rigged(PAIR, pinning=1) as rig:
        for number in range(6000):
            rig.clock.now = number / 2000
            rig.walk("a", "b", number)
        learnt, unpinned = pin_events(rig)
        assert learnt + unpinned == 6000
        assert unpinned < 6
