"""Files of prefixes, as tools and routers write them."""

import gzip
import json
from ipaddress import IPv4Network

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from splitway.errors import InputError
from splitway.formats.networks.prefix_files import read_prefixes
from splitway.model.martians import MARTIANS
from splitway.notes import Notes

BGP_TABLE = """\
BGP table version is 9, local router ID is 192.0.2.1, vrf id 0
Status codes:  s suppressed, d damped, h history, * valid, > best, = multipath,
   Network          Next Hop            Metric LocPrf Weight Path
*> 0.0.0.0          192.0.2.2                0             0 64500 i
*  3.0.0.0          192.0.2.2                0             0 64500 64501 i
*>                  192.0.2.3                              0 64502 64503 ?
*>i198.51.100.0/24  192.0.2.4                0    100      0 64500 {64503,64504} e
V*> 203.0.113.128/25
                    192.0.2.2                0             0 64500 64503 i
*> 192.0.2.0        0.0.0.0                  0         32768 i
"""
IP_ROUTE = """\
default via 192.0.2.1 dev eth0 proto dhcp metric 100
198.51.100.0/24 proto bgp metric 20
\tnexthop via 192.0.2.2 dev eth0 weight 1
203.0.113.7 via 192.0.2.3 dev eth0
blackhole 203.0.113.128/25
"""


def read(tmp_path, text, **choice):
    path = tmp_path / "routes.txt"
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    notes = Notes()
    return " ".join(map(str, read_prefixes(path, notes, **choice))), list(notes)


@pytest.mark.parametrize(
    "line",
    [
        "198.51.100.0/24\t64500",
        "AS64500, 198.51.100.0/24",
        "198.51.100.0\t24\t64499_64500",
        '"198.51.100.0/24","AS64500"',
        "198.51.100.0/255.255.255.0 64500",
        "198.51.100.0 255.255.255.0 64500",
        "TABLE_DUMP2|1400000000|B|192.0.2.1|64499|198.51.100.0/24|64499 64500|IGP|192.0.2.1|0|0||",
        "*> 198.51.100.0/24  192.0.2.1   0   0 64499 64500 i",
    ],
)
def test_a_line_gives_its_prefix_and_origin(tmp_path, line):
    assert read(tmp_path, line, origins={64500}) == ("198.51.100.0/24", [])
    with pytest.raises(InputError, match="no prefix has the origin AS 7"):
        read(tmp_path, line, origins={7})


def test_a_bgp_table_has_classful_networks_and_further_paths(tmp_path):
    prefixes, notes = read(tmp_path, BGP_TABLE)
    assert prefixes == "0.0.0.0/0 3.0.0.0/8 198.51.100.0/24 203.0.113.128/25 192.0.2.0/24"
    assert notes == ["found no prefix in lines 1, 2, 3 of routes.txt"]
    prefixes, _ = read(tmp_path, BGP_TABLE, origins={64503})
    assert prefixes == "3.0.0.0/8 198.51.100.0/24 203.0.113.128/25"


def test_a_line_may_list_several_prefixes_and_nothing_else(tmp_path):
    many = [f"1.0.{number}.0/24" for number in range(200)]
    assert read(tmp_path, json.dumps(many)) == (" ".join(many), [])
    assert read(tmp_path, "1.0.0.0/8 from 2.0.0.0/8") == (
        "1.0.0.0/8",
        ["took only the first prefix of line 1 of routes.txt"],
    )


def test_linuxs_routes(tmp_path):
    netstat = "198.51.100.0    0.0.0.0         255.255.255.0   U     0 0 0 eth0"
    assert read(tmp_path, netstat) == ("198.51.100.0/24", [])
    assert read(tmp_path, IP_ROUTE) == (
        "0.0.0.0/0 198.51.100.0/24 203.0.113.7/32",
        ["left out 1 route in routes.txt without a next hop"],
    )


def test_what_is_left_out_is_noted_and_does_not_count_toward_the_first(tmp_path):
    lines = ["; head", "1.0.0.0/24", "1.0.0.0/24", "127.0.0.0/8", "2001:db8::/32", "10.1.2.0/25"]
    text = "\r\n".join([*lines, "10.0.0.0/8", "2.0.0.0/8"])
    own = [IPv4Network("10.1.2.0/24")]
    prefixes, notes = read(tmp_path, gzip.compress(text.encode()), first=2, subnets=own)
    assert prefixes == "1.0.0.0/24 10.0.0.0/8"
    assert notes == [
        "left out 1 duplicate in routes.txt",
        "left out 1 martian in routes.txt, which no switch forwards",
        "left out 1 IPv6 line in routes.txt: switches forward only IPv4",
        "left out 1 route in routes.txt into the network's own subnets",
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1.0.0.0/24\n300.0.0.0/8", "line 2: 300.0.0.0 is not an IPv4 address"),
        ("1.0.0.0/33", "line 1: expected a length from 0 to 32, or a mask, not 33"),
        ("1.0.0.0/255.0.255.0", "line 1: expected a length"),
        ("1.0.0.1/24", "line 1: 1.0.0.1/24 has bits set beyond its length; is it 1.0.0.0/24"),
        ("2001:db8::/32", "it has no IPv4 prefix"),
        ("", "it has no IPv4 prefix"),
    ],
)
def test_mistakes(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


_PREFIXES = st.builds(
    IPv4Network, st.tuples(st.integers(0, 2**32 - 1), st.integers(0, 32)), strict=st.just(False)
)
_LAYOUTS = ["{0}", "{0}\t1", "{0.network_address} {0.prefixlen} 1", "B>* {0} [20/0] via 192.0.2.1"]


@settings(max_examples=40)
@given(st.lists(_PREFIXES), st.sampled_from(_LAYOUTS))
def test_every_routable_prefix_is_read_once_and_in_order(tmp_path_factory, prefixes, layout):
    prefixes = [IPv4Network("1.0.0.0/8"), *prefixes]
    routable = [prefix for prefix in prefixes if not any(map(prefix.subnet_of, MARTIANS))]
    found, _ = read(tmp_path_factory.getbasetemp(), "\n".join(map(layout.format, prefixes)))
    assert found.split() == list(map(str, dict.fromkeys(routable)))


@settings(max_examples=60)
@given(st.lists(st.sampled_from([*"/.:|*> \t\n{},_i", "0", "24", "1.2.3.0", "default", "٣"])))
def test_any_text_is_read_or_refused(tmp_path_factory, parts):
    try:
        found, _ = read(tmp_path_factory.getbasetemp(), "".join(parts), origins={24})
    except InputError:
        return
    assert all(IPv4Network(prefix) for prefix in found.split())
