import pytest

from splitway.controller.supervision.switch_monitor import DeposedError
from tests.controller.rig import rigged
from tests.support import network_of, site_of

DETOUR = site_of(network_of("ab", "bd", "ac", "ce", "ed"), {("a", "d"): 1}, edges="ad")


def test_a_partition_is_reported_and_the_rest_keeps_working():
    site = site_of(network_of("ab", "bc", "cd"))
    with rigged(site, supervised=True) as rig:
        rig.cut(4, 5)
        rig.advance(1)
        assert "with d cut off" in rig.problems["network"]
        assert (rig.walk("a", "c")[0], rig.walk("a", "d")[0]) == ("abc", "abc!")


def test_a_switch_that_goes_down_during_a_commit_stays_reported():
    with rigged(DETOUR, supervised=True) as rig:
        rig.after_every_write(lambda: rig.fabric.mark_down("b", "gone"))
        rig.fabric.configs["a"].flush_pins()
        rig.run(rig.fabric.commit())
        assert rig.problems == {"switch b": "gone"}


def test_a_deposed_controller_writes_nothing_more():
    with rigged(DETOUR, supervised=True) as rig:
        old = rig.fabric
        driver = rig.driver
        rig.start_controller()
        written = old.written
        rig.run(old.flush_pins())
        assert old.written == written
        with pytest.raises(DeposedError):
            rig.run(driver.run(until=rig.clock.now + 1))


def test_a_switch_that_sends_but_hears_nothing_is_named_and_is_no_partition():
    with rigged(DETOUR, supervised=True) as rig:
        rig.cut(*(n for n, link in enumerate(DETOUR.network.links) if link.dst == "b"))
        rig.advance(1)
        assert "BMv2 does that while any one of its interfaces" in rig.problems["ports of b"]
        assert "network" not in rig.problems
