import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from splitway.formats.networks.host_commands import HostCommands

MAC = "08:00:00:00:01:00"


def read(line):
    commands = HostCommands()
    commands.read(line)
    return commands


@pytest.mark.parametrize(
    ("line", "prefix", "via"),
    [
        ("route add default gw 10.0.1.10 dev eth0", "0.0.0.0/0", "10.0.1.10"),
        ("sudo /sbin/ip  route add default via 10.0.1.10 onlink", "0.0.0.0/0", "10.0.1.10"),
        ("ip r replace 10.0.0.0/24 dev eth0", "10.0.0.0/24", "None"),
        ("route add -net 10.2.0.0 netmask 255.255.0.0 gw 10.0.1.9", "10.2.0.0/16", "10.0.1.9"),
        ("route add -host 10.2.0.1 dev eth0", "10.2.0.1/32", "None"),
    ],
)
def test_a_route_is_read_in_each_of_its_spellings(line, prefix, via):
    (route,) = read(line).routes.values()
    assert tuple(map(str, route)) == (prefix, via)


@pytest.mark.parametrize(
    "line",
    [
        f"arp -i eth0 -s 10.0.1.10 {MAC}",
        f"arp -s 10.0.1.10 {MAC} -i eth0",
        f"ip neigh add 10.0.1.10 lladdr {MAC} dev eth0 nud permanent",
        f"true && ip neighbour replace 10.0.1.10 dev eth0 lladdr {MAC}; true",
    ],
)
def test_an_arp_entry_is_read_in_each_of_its_spellings(line):
    assert {str(ip): mac for ip, mac in read(line).static_arp.items()} == {
        "10.0.1.10": 0x080000000100
    }


@pytest.mark.parametrize(
    "line",
    [
        "echo route add default gw 10.0.1.10",
        "ip -6 route add default via fe80::1",
        "ip route add default via 10.0.1.10 table 7",
        "ip route add blackhole 10.0.0.0/8",
        f"ip neigh add fe80::1 lladdr {MAC} dev eth0",
    ],
)
def test_any_other_command_is_only_noted(line):
    commands = read(line)
    assert (commands.routes, commands.static_arp, commands.others) == ({}, {}, [line])


_WORDS = f"ip route add default via gw arp -s -net netmask 10.0.0.1 10.0.0.0/8 1.2 {MAC} ; neigh"


@given(st.lists(st.sampled_from(_WORDS.split()), max_size=6), st.sampled_from(["", "route add "]))
def test_no_line_raises_anything_but_a_value_error(words, start):
    with contextlib.suppress(ValueError):
        assert len(read(start + " ".join(words)).routes) <= 1 + words.count(";")
