from tests.controller.rig import rigged
from tests.support import DIAMOND, site_of


def test_a_link_that_narrows_is_found_although_no_traffic_is_lost_on_it():
    with rigged(site_of(DIAMOND, {("a", "d"): 1}, edges="ad"), supervised=True) as rig:
        rig.advance(3)
        assert not rig.problems
        rig.network.links[0].set_faults(mtu=1500)
        rig.advance(15)
        assert rig.fabric.link_mtus == {0: 1500}
        (problem,) = rig.problems.values()
        assert "1,500 bytes cross" in problem
