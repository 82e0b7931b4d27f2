import contextlib
import gzip
import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scapy.contrib.mpls import MPLS
from scapy.layers.inet import IP
from scapy.layers.l2 import ARP, Dot1AD, Dot1Q, Ether
from scapy.layers.ppp import PPP, PPPoE
from scapy.utils import wrpcap, wrpcapng

from splitway.errors import InputError
from splitway.formats.traffic.addresses import load_prefixes, load_traffic
from splitway.notes import Notes
from tests.fuzzing import damaged, survives

CSV = "dst,bytes\n0.0.0.1,1500\n0.0.1.0,2.5\n"
LINK = Ether(src="02:00:00:00:00:01", dst="02:00:00:00:00:02")
PACKET = IP(src="0.0.0.7", dst="0.0.0.9")
FRAMES = [
    LINK / PACKET,
    LINK / Dot1Q() / PACKET,
    LINK / MPLS() / PACKET,
    LINK / PPPoE() / PPP() / PACKET,
    LINK / ARP(pdst="0.0.0.1"),
]


def rows(path, field=None):
    traffic = load_traffic(path, field)
    return list(zip(traffic.addresses.tolist(), traffic.sizes.tolist(), strict=True))


@pytest.mark.parametrize(
    "data",
    [
        CSV.encode(),
        CSV.encode("utf-8-sig"),
        CSV.replace("\n", "\r\n").encode("utf-16"),
        gzip.compress(CSV.encode(), mtime=0),
        "Trafic de février\n\nDst;Bytes\n0.0.0.1;1.500\n;\n0.0.1.0;2,5\n".encode("cp1252"),
        b"BYTES\tSRC\n1.5 kB\t0.0.0.1\n2.5\t0.0.1.0",
        b"ts,sa,da,ipkt,ibyt\nx,0.0.0.9,0.0.0.1,1,1500\nx,0.0.0.9,0.0.1.0,1,2.5\n"
        b"Summary\nflows,bytes,packets,avg_bps,avg_pps,avg_bpp\n2,1502,2,0,0,0\n",
        b"srcAddr,dstAddr,packets,bytes\n0.0.0.9,0.0.0.1,1,1.5 K\n0.0.0.9,0.0.1.0,1,2.5\n",
        b"ip.dst\tframe.len\n0.0.0.1,0.0.0.9\t1500\n\t60\n0.0.1.0\t2.5\n",
        b'"No.","Destination","Length"\n"1","0.0.0.1","1500"\n"2","Broadcast","60"\n"3","0.0.1.0","2.5"',
        b"dst,bytes (kB)\n0.0.0.1,1.5\n::1,7\n0.0.1.0,0.0025\n",
        b'dst,bytes\n0.0.0.1,"1,500"\n0.0.1.0,2.5\n',
    ],
)
def test_a_sheet_reads_the_same_however_it_was_saved(tmp_path, data):
    (tmp_path / "t.csv").write_bytes(data)
    assert rows(tmp_path / "t.csv") == [(1, 1500), (256, 2.5)]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("10.0.0,5", "line 2, column dst: '10.0.0' is not an IPv4 address"),
        ("10.0.0.1,-5", "line 2, column bytes: -5 is negative"),
        ("10.0.0.1,nan", "line 2, column bytes: expected a size"),
        ("10.0.0.1,1,5", "line 2: the row has more cells"),
        ('10.0.0.1,"1,500"', "could be 1500 or a decimal"),
    ],
)
def test_a_wrong_row_is_named(tmp_path, row, message):
    (tmp_path / "t.csv").write_text(f"dst,bytes\n{row}\n")
    with pytest.raises(InputError, match=message):
        load_traffic(tmp_path / "t.csv")


@pytest.fixture(scope="module", params=[wrpcap, wrpcapng])
def capture(request, tmp_path_factory):
    path = tmp_path_factory.mktemp("capture") / "t.pcap"
    request.param(str(path), FRAMES)
    return path


def test_a_capture_gives_each_ipv4_packet(capture):
    assert rows(capture) == [(9, 34), (9, 38), (9, 38), (9, 42)]
    assert load_traffic(capture).notes == ("skipped 1 packet without an IPv4 header",)
    assert rows(capture, "src")[0] == (7, 34)


@given(st.data())
def test_a_damaged_capture_gives_no_traceback(capture, data):
    content = bytearray(capture.read_bytes())
    content[data.draw(st.integers(4, len(content) - 1))] = data.draw(st.integers(0, 255))
    path = capture.with_name("damaged")
    path.write_bytes(content[: data.draw(st.integers(4, 500))])
    with contextlib.suppress(InputError):
        assert len(load_traffic(path)) <= len(FRAMES)


def test_prefixes_are_the_first_word_of_each_line(tmp_path):
    (tmp_path / "p").write_text("; a comment\n0.0.1.9/24\t64500\n2001:db8::/32\n0.0.0.0/0\n")
    notes = Notes()
    prefixes = load_prefixes(tmp_path / "p", notes)
    assert list(notes) == [
        "ignored what follows the prefix on 1 line",
        "skipped 1 line with an IPv6 prefix",
    ]
    assert (prefixes.addresses.tolist(), prefixes.lengths.tolist()) == ([256, 0], [24, 0])


@given(sheet=damaged(CSV), prefixes=damaged("10.0.0.0/8 1\n10.1.0.0/16 2\n"))
def test_damaged_text_gives_no_traceback(tmp_path_factory, sheet, prefixes):
    survives(load_traffic, tmp_path_factory.getbasetemp() / "t.csv", sheet)
    survives(
        lambda path: load_prefixes(path, Notes()), tmp_path_factory.getbasetemp() / "p", prefixes
    )


def test_rows_without_an_ipv4_address_are_counted(write):
    path = write("t.csv", "dst,bytes\n2001:db8::1,5\n0.0.0.1,7\nfe80::2,5\n")
    assert load_traffic(path).notes == ("skipped 2 rows without an IPv4 address",)


@pytest.mark.parametrize("link_type", [12, 101])
def test_raw_ip_is_read_up_to_where_it_was_cut(write, link_type):
    record = struct.pack("<4I", 0, 0, 20, 99) + bytes(PACKET)
    header = struct.pack("<IHH4I", 0xA1B2C3D4, 2, 4, 0, 0, 65535, link_type)
    path = write("t.pcap", header + record + record[:-1])
    assert rows(path) == [(9, 99)] and "middle of a packet" in load_traffic(path).notes[0]


def test_pcapngs_simple_packet_blocks_are_read(write):
    def block(kind, body):
        return struct.pack("<II", kind, len(body) + 12) + body + struct.pack("<I", len(body) + 12)

    start = block(0x0A0D0D0A, struct.pack("<IHHq", 0x1A2B3C4D, 1, 0, -1))
    interface = block(1, struct.pack("<HHI", 101, 0, 20))
    packet = block(3, struct.pack("<I", 99) + bytes(PACKET))
    assert rows(write("t.pcapng", start + interface + packet)) == [(9, 99)]


@given(
    sizes=st.lists(st.integers(1, 10**7), min_size=1, max_size=5),
    titles=st.sampled_from([("da", "ibyt"), ("ip.dst", "frame.len"), ("dstAddr", "bytes")]),
    separator=st.sampled_from(",;\t| "),
    case=st.sampled_from([str.lower, str.upper]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_an_export_reads_the_same_however_it_was_saved(
    tmp_path_factory, sizes, titles, separator, case, encoding
):
    lines = [map(case, titles), *((f"0.0.0.{n}", str(size)) for n, size in enumerate(sizes))]
    path = tmp_path_factory.getbasetemp() / "export.csv"
    path.write_text("\n".join(map(separator.join, lines)), encoding, newline="\r\n")
    assert rows(path) == list(enumerate(sizes))


def test_nfdumps_table_for_people_is_refused_with_the_option_that_works(write):
    header = "Date first seen         Duration          Dst IP Addr   Packets    Bytes  Flows\n"
    row = "2023-05-02 08:00:01.100     00:00:02.000  192.0.2.9       900    1.2 M    3\n"
    with pytest.raises(InputError, match="nfdump -o csv"):
        load_traffic(write("top.txt", header + row))


def test_a_packet_is_found_behind_a_stack_of_tags_and_labels(tmp_path):
    tags = LINK / Dot1AD() / Dot1Q()
    wrpcap(str(tmp_path / "t.pcap"), [tags / PACKET, tags / MPLS(s=0) / MPLS(s=1) / PACKET])
    assert rows(tmp_path / "t.pcap") == [(9, 42), (9, 50)]
