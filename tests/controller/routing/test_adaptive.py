"""The figures that adaptive routing logs."""

import re

import pytest

from tests.controller.rig import rigged
from tests.support import DIAMOND, site_of


@pytest.mark.parametrize("packets_a_tick", [0, 50])
def test_a_link_that_returns_to_a_new_controller_gives_a_true_figure_or_none(packets_a_tick):
    site = site_of(DIAMOND, edges="ad")
    routing = {"kind": "adaptive", "interval": 2}
    with rigged(site, supervised=True, routing=routing, pinning="off") as rig:
        rig.cut(0, 1)
        rig.advance(1)
        rig.start_controller()
        rig.cut(0, 1, is_cut=False)
        rig.log.clear()
        for tick in range(70):
            for number in range(packets_a_tick):
                rig.walk("a", "d", tick * packets_a_tick + number)
            rig.advance(0.1)
        log = "\n".join(rig.log)
    figures = [float(each) for each in re.findall(r"measured at ([\d.]+)%", log)]
    assert "a new plan is installed" in log and "more than was planned" not in log
    if packets_a_tick:  # 500 packets of 104 bytes a second, first all on one link of 10 Mbit/s
        # A round may end just before a tick's packets, which are 5% of its own.
        assert figures[0] == pytest.approx(4.16, rel=0.06) and min(figures) >= 2
    else:
        assert not figures
