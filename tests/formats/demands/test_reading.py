from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from splitway.errors import InputError
from splitway.formats.demands import collector
from splitway.formats.scenarios.reading import load_scenario
from tests.formats.conftest import TRIANGLE
from tests.formats.sites import notes

AB = ("a", "b")
BC = ("b", "c")
NUMBERED = "network: {links: [[2, 0], [0, 1]]}"


@pytest.mark.parametrize(
    ("text", "demands", "noted"),
    [
        ("load in kbit/s,a,b\na,-,3000\n", {AB: 3}, ""),
        ("Demands, in Gbps\nsrc,dst,rate\na,b,3\n", {AB: 3000}, "as Gbps, as line 1 says"),
        ("Over 10 Gbps links\nsrc,dst,rate\na,b,3\n", {AB: 3}, 'the line "Over 10 Gbps links"'),
        ("src,dst,rate,unit\na,b,3,Gbit/s\nb,c,4,MB/s\n", {AB: 3000, BC: 32}, ""),
        ("src,dst,rate\uff08kbit/s\uff09\na,b,3000\n", {AB: 3}, ""),
        ("a>b,time,remark\n3,0,calm\n", {AB: 3}, "ignored the column remark"),
        ("# bytes per 5 min\nsrc,dst,rate\na,b,75e6\n", {AB: 2}, "as bytes/5 min"),
        ("src,dst,volume (GB/day)\na,b,10.8\n", {AB: 1}, ""),
        ("Rates in megabits per minute\n,a,b\na,,120\n", {AB: 2}, "as megabits/minute"),
        ("Traffic of 2024, kbit/s\nsrc,dst,rate\na,b,3000\n", {AB: 3}, "as kbit/s"),
        ("src,dst,rate\n-,,[kbit/s]\na,b,3000\n", {AB: 3}, ""),
        ("from,to,kbps\na,b,3000\n", {AB: 3}, ""),
        ("src,dst,load_gbit_s\na,b,3\n", {AB: 3000}, ""),
        ("demand,src,dst,value\n1,a,b,8\n2,b,c,9\n", {AB: 8, BC: 9}, "ignored the column demand"),
        ("src,dst,rate\na,b,1\na,b,2\n", {AB: 3}, "added 1 demand to an earlier one"),
        ("src,dst,rate\na,b,1\nc,c,2\n", {AB: 1}, "left out 1 demand from a node to itself"),
        ("src,dst,rate\na,b,1\n#b,c,2\n", {AB: 1}, "skipped 1 row with # at the start"),
        ('src,dst,rate\na,b,"1,500"\nb,c,"2,345,678"\n', {AB: 1500, BC: 2345678}, ""),
        ("src\tdst\trate\na\tb\t1.500\nb\tc\t2,5\n", {AB: 1500, BC: 2.5}, ""),
    ],
)
def test_what_a_sheet_states_is_used_and_what_is_skipped_is_counted(
    with_demands, text, demands, noted
):
    site = with_demands(text)
    assert site.demands == pytest.approx(demands) and site.series is None
    assert noted in notes(site)
    assert bool(noted) == bool(notes(site))


@pytest.mark.parametrize("quote", ['"', ""])
def test_a_node_whose_name_starts_with_a_hash_is_no_comment(with_demands, quote):
    site = with_demands(f"src,dst,rate\n{quote}#7{quote},z,9\n", 'network: {links: [["#7", z]]}')
    assert site.demands == {("#7", "z"): 9}


def test_numbered_nodes_go_by_their_numbers_in_a_matrix_without_names(with_demands):
    site = with_demands("0,0,7\n0,0,0\n0,5,0\n", NUMBERED)
    assert site.demands == {("0", "2"): 7, ("2", "1"): 5} and "rows to be 0, 1, 2" in notes(site)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("9,1,2\n1,0,5\n2,5,0\n", "could be the nodes' names, or the first node's demands"),
        ("0,0,7\n0,0,0\n", "needs as many rows, not 2"),
        ("0 0 7 0\n" + "1 " * 9, "line 1: expected 9 numbers"),
        ("1 " * 9 + "\n" + "1 " * 8, "line 2, column 9: the cell is empty"),
        ("src,dst,bw,traffic\n0,1,1,2\n", "either bw or traffic could be the rate"),
        ("src,dst,rate (Mbps),unit\n0,1,1,Gbps\n", "line 2: .* in Mbps or in Gbps"),
        ("src,dst,volume (GB)\n0,1,1\n", "'GB' is not a unit of rate"),
        ("# in bytes\n0 0 7\n0 0 0\n0 5 0\n", "line 1: the numbers seem to be in bytes"),
        ("Packets/s\nsrc,dst,rate\n0,1,1\n", "seem to be in Packets/s"),
        ("# 100 bytes per 5 min\nsrc,dst,rate\n0,1,1\n", "seem to be in 100 bytes/5 min"),
        ("GB,0,1\n0,,1\n", "seem to be in GB"),
        ("to\\from,0,1\n0,,1\n", "transpose"),
        ("day,hour,src,dst,rate\n1,1,0,1,1\n", "either day or hour could be the time"),
        ("time,src,dst,rate\n1/2/2024,0,1,1\n1/3/2024,0,1,1\n", "line 2.* day or the month first"),
        ("time,src,dst,rate\n1,0,1,1\nsoon,0,1,1\n", "column time: .* no time such as"),
        ("src,dst,rate\n0,1,1e308\n", "line 2, column rate: 1e308 is out of range"),
        ("src,dst,rate\n0,1,0\n", "no demand"),
        ("<TrafficMatrixFile/>", "TOTEM traffic matrix"),
    ],
)
def test_what_has_two_readings_or_none_is_refused(with_demands, text, message):
    with pytest.raises(InputError, match=message):
        with_demands(text, NUMBERED)


def test_demands_that_are_all_zero_are_not_replaced_by_drawn_ones(network):
    with pytest.raises(InputError, match="demands: no demand is above 0"):
        network("n.yaml", TRIANGLE + "\ndemands: [[a, b, 0]]")


def test_a_folder_is_a_series_in_the_order_of_its_numbers(write):
    for name, rate in (("tm10.csv", 9), ("tm2.csv", 3), ("README.md", 0), (".hidden", 0)):
        path = write(f"week/{name}", f"src,dst,rate\na,b,{rate}\n")
    site = load_scenario(write("n.yaml", TRIANGLE), demands=path.parent).site
    assert (list(site.series), site.demands) == ([{AB: 3}, {AB: 9}], {AB: 6})
    assert "skipped 2 names" in notes(site) and "a series of 2 matrices" in notes(site)


def test_a_pattern_picks_the_matrices_of_a_folder_and_the_error_says_so(write):
    for name, text in (("2.hist", "0 3 0 " + "0 " * 6), ("10.hist", "0 9 " + "0 " * 7)):
        folder = write(f"train [1]/{name}", text).parent
        write(f"train [1]/{name.replace('hist', 'opt')}", "0.25\n")
    triangle = write("n.yaml", TRIANGLE)
    with pytest.raises(InputError, match=r"2\.opt: .* a pattern, such as '.*/\*\.hist'"):
        load_scenario(triangle, demands=folder)
    assert list(load_scenario(triangle, demands=folder / "*.hist").site.series) == [
        {AB: 3},
        {AB: 9},
    ]
    with pytest.raises(InputError, match="no such file"):
        load_scenario(triangle, demands=folder / "*.csv")


@pytest.mark.parametrize(
    ("title", "times", "step", "noted"),
    [
        ("time", ("45322.41667", "45322.42014"), 300, "a spreadsheet's days"),
        ("time", ("0.416666667", "0.420138889"), 300, "a spreadsheet's days"),
        ("date", ("45322", "45329"), 7 * 86400, "a spreadsheet's days"),
        ("date,time", ("45322,0.5", "45323,0.25"), 64800, ""),
        ("time", ("36000", "36300"), 300, "took the times as seconds"),
        ("time (s)", ("45322.5", "45323"), 0.5, ""),
        ("time", ("0", "0.5"), 0.5, ""),
        ("timestamp", ("1700000000000", "1700000060000"), 60, "milliseconds since 1970"),
        ("day", ("1", "2"), 86400, ""),
        ("# times in minutes\ntime", ("0", "5"), 300, "as minutes, as line 1 says"),
    ],
)
def test_bare_times_are_in_the_unit_that_they_show(with_demands, title, times, step, noted):
    site = with_demands(f"{title},src,dst,rate\n" + "".join(f"{time},a,b,1\n" for time in times))
    assert site.series.times == (0, step)
    assert noted in notes(site)
    assert bool(noted) == ("took" in notes(site))


def test_a_series_past_the_limit_is_refused(with_demands, monkeypatch):
    monkeypatch.setattr(collector, "MAX_RATES", 20)
    with pytest.raises(InputError, match="more than 20 rates"):
        with_demands("0 1 1 1 0 1 1 1 0\n" * 3)


SPELLINGS = [
    *("%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M:%SZ", "%Y/%m/%d %H:%M", "%Y%m%d-%H%M", "%Y%m%d%H%M"),
    *("%d.%m.%Y %H:%M", "%d/%m/%Y %H:%M", "%m/%d/%y %I:%M %p", "%d %b %Y %H:%M", "%B %d %Y %H:%M"),
    None,
]


@given(
    rates=st.lists(st.lists(st.integers(1, 9999), min_size=2, max_size=2), min_size=2, max_size=6),
    minutes=st.sampled_from([5, 60, 1440, 20000]),
    spelling=st.sampled_from(SPELLINGS),
    separator=st.sampled_from(",;\t|"),
    case=st.sampled_from([str.lower, str.upper, str.title]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    shuffler=st.randoms(),
)
def test_a_series_reads_the_same_however_it_was_saved(
    tmp_path_factory, rates, minutes, spelling, separator, case, encoding, shuffler
):
    first = datetime(2024, 2, 28, 23, 30, tzinfo=UTC)
    folder = tmp_path_factory.getbasetemp()
    moments = [first + n * timedelta(minutes=minutes) for n in range(len(rates))]
    rows = [
        [
            moment.strftime(spelling) if spelling else f"{moment.timestamp():.0f}",
            *pair,
            f"{rate / 100:.2f}".replace(".", "," if separator == ";" else "."),
        ]
        for moment, matrix in zip(moments, rates, strict=True)
        for pair, rate in zip((AB, BC), matrix, strict=True)
    ]
    shuffler.shuffle(rows)
    text = "\r\n".join(map(separator.join, [map(case, ("time", "src", "dst", "rate")), *rows]))
    (folder / "series.csv").write_bytes(text.encode(encoding))
    (folder / "triangle.yaml").write_text(TRIANGLE)
    site = load_scenario(folder / "triangle.yaml", demands=folder / "series.csv").site
    assert site.series.times == tuple(60.0 * minutes * n for n in range(len(rates)))
    assert [[round(100 * each[AB]), round(100 * each[BC])] for each in site.series] == rates
    assert site.demands[BC] == pytest.approx(np.mean(rates, axis=0)[1] / 100)


def test_a_spreadsheets_error_is_no_comment(with_demands):
    with pytest.raises(InputError, match="line 2, column time: '#N/A'"):
        with_demands("time,src,dst,rate\n#N/A,a,b,1\n0,a,b,2\n")


@pytest.mark.parametrize(
    "header",
    [
        "time,a>b (kbit/s),b>c [Gbit/s]",
        "time,a>b,b>c\n,kbit/s,Gbit/s",
        "# in kbit/s\ntime,a>b,b>c (Gbit/s)",
    ],
)
def test_each_pairs_column_may_have_its_own_unit(with_demands, header):
    site = with_demands(f"{header}\n0,500,1\n60,1500,3\n")
    assert [dict(matrix) for matrix in site.series] == [{AB: 0.5, BC: 1000}, {AB: 1.5, BC: 3000}]
    assert "ignored" not in notes(site)


def test_a_pairs_column_in_packets_is_refused(with_demands):
    with pytest.raises(InputError, match="not a unit of rate"):
        with_demands("time,a>b (packets)\n0,5\n60,7\n")
