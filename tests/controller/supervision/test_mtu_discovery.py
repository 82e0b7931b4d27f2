import pytest

from splitway.controller.supervision.mtu_discovery import MtuDiscovery

ETHERNET_BYTES = 14


def discover(link_mtu, known=0):
    """Return the MTU that is found where 1,504 bytes are needed, and the rounds that it took."""
    discovery = MtuDiscovery(b"probe", 1504, known)
    rounds = 0
    while frames := discovery.next_frames():
        rounds += 1
        for frame in frames:
            if len(frame) - ETHERNET_BYTES <= link_mtu:
                discovery.receive(frame)
    return discovery.mtu, rounds


@pytest.mark.parametrize(("link_mtu", "found"), [(1503, 1500), (1499, 1496), (1300, 1280)])
def test_the_largest_size_that_crosses_is_the_mtu(link_mtu, found):
    assert discover(link_mtu) == (found, 4)


def test_a_link_that_is_wide_enough_costs_one_round():
    assert discover(1504) == (0, 1)


def test_a_link_that_loses_every_size_has_no_mtu():
    assert discover(0) == (0, 4)


def test_a_known_mtu_stays_until_the_needed_size_crosses():
    assert discover(1500, known=1400) == (1400, 1)
    assert discover(1504, known=1400) == (0, 1)
