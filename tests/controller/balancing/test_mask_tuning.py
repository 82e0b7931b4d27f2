import random
from collections import Counter

import pytest

from tests.controller.rig import rigged
from tests.support import DIAMOND, LOPSIDED, site_of

SUBNET_OF_D = 10 << 24 | 3 << 8


def share_through_b(rig, hosts):
    paths = Counter()
    for host, packets in hosts.items():
        frame = rig.frame("a", "d", dst=SUBNET_OF_D + host)
        for _ in range(packets):
            ((port, _),) = rig.network.switches["a"].device.process(1, frame, 0)
            paths[port] += 1
    rig.advance(1)
    return paths[2] / paths.total()


def test_a_shift_in_traffic_is_corrected_and_every_packet_matches_meanwhile():
    site = site_of(LOPSIDED, {("a", "d"): 10}, edges="ad")
    generator = random.Random(0)
    shifted = {host: generator.randrange(400 if host % 4 == 0 else 100) for host in range(256)}
    with rigged(site, splitter="masks", balancer="masks") as rig:

        def all_arrive():
            assert {rig.walk("a", "d", n)[0] for n in range(20)} <= {"abd", "acd"}

        rig.after_every_write(all_arrive)
        assert share_through_b(rig, dict.fromkeys(range(256), 20)) == 0.75
        shares = [share_through_b(rig, shifted) for _ in range(6)]
        assert abs(shares[0] - 0.75) > 0.2
        assert shares[-1] == pytest.approx(0.75, abs=0.01)


def test_a_tuple_chooses_the_plane_and_transit_switches_use_its_label_alone():
    low_bits = {"L": 1, "VL": 1, "VH": 32, "bits": [1, 2]}
    planes = [{"path": list("abd"), "tuple": low_bits}, {"path": list("acd")}]
    with rigged(site_of(DIAMOND, edges="ad"), rules=[{"planes": planes}]) as rig:
        walks = [rig.walk("a", "d", dst=SUBNET_OF_D + host) for host in range(4, 8)]
        assert [path for path, _ in walks] == ["acd", "abd", "abd", "abd"]
        assert len({label for _, label in walks}) == 2
        assert not rig.fabric.configs["b"].groups
