from ipaddress import IPv4Address, IPv4Network

from splitway.model.prefixes import PrefixMap, netmask


def test_a_netmask_is_that_of_the_standard_library():
    for length in range(33):
        assert netmask(length) == int(IPv4Network((0, length)).netmask)


def test_the_longest_prefix_wins():
    wide = IPv4Network("10.0.0.0/8")
    narrow = IPv4Network("10.1.0.0/16")
    table = PrefixMap({wide: "wide", narrow: "narrow"})
    assert table.lookup(int(IPv4Address("10.1.2.3"))) == (narrow, "narrow")
    assert table.lookup(int(IPv4Address("10.2.2.3"))) == (wide, "wide")
    assert table.lookup(int(IPv4Address("11.1.2.3"))) is None
