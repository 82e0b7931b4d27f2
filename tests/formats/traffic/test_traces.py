import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from splitway.errors import InputError
from tests.simulator.scenarios import scenario_of

FABRIC = {"network": {"kind": "leaf_spine", "leaves": 2, "spines": 2, "hosts": 2, "capacity": "1G"}}
HEADER = "start,src,dst,bytes\n"


def traced(text, *sections, **traffic):
    traffic = {"kind": "tcp", "flows": "trace.csv"} | traffic
    return scenario_of(FABRIC, *sections, traffic=traffic, files={"trace.csv": text})


def rows_of(scenario):
    trace = scenario.site.trace
    names = [host.name for host in scenario.site.wiring.hosts]
    columns = zip(trace.starts, trace.senders, trace.receivers, trace.sizes, strict=True)
    return [(round(start, 9), names[src], names[dst], size) for start, src, dst, size in columns]


@pytest.mark.parametrize(
    "text",
    [
        HEADER + "0.002,h1,h2,1500\n0,h1,h3,2000000",
        HEADER + "2 ms, h1, h2, 1.5 kB\n0, h1, h3, 2 MB",
        "Source;Destination;Size (kB);Start time (us)\nh1;h2;1,5;2000\nh1;h3;2000;0",
        HEADER + "1000000.002,h1,h2,1500\n1000000,h1,h3,2e6\n1000000,h4,h4,9\n1000000,h1,h4,0",
    ],
)
def test_a_trace_is_read_in_any_order_and_unit(text):
    assert rows_of(traced(text)) == [(0, "h1", "h3", 2_000_000), (0.002, "h1", "h2", 1500)]


@settings(max_examples=15, deadline=None)
@given(st.lists(st.tuples(st.integers(0, 10**7), st.integers(1, 10**10)), min_size=1, max_size=5))
def test_by_default_every_flow_of_a_trace_starts_and_is_measured(flows):
    scenario = traced(HEADER + "".join(f"{start} us,h1,h2,{size}\n" for start, size in flows))
    assert sorted(scenario.site.trace.sizes) == sorted(size for _, size in flows)
    assert scenario.traffic.warmup == 0
    assert scenario.traffic.duration > max(start for start, _ in flows) / 1e6


def test_planners_see_a_traces_mean_unless_demands_are_given():
    text = HEADER + "0,h1,h3,146000\n0,h2,h4,146000\n0,h1,h2,5000\n2,h4,h1,5000"
    site = traced(text, duration=1).site
    assert dict(site.demands) == pytest.approx({("leaf1", "leaf2"): 200 * 1518 * 8e-6})
    assert "left out 1 flow that would start after the duration" in site.assumptions
    site = traced(text, {"demands": [["leaf2", "leaf1", 7]]}).site
    assert site.demands == {("leaf2", "leaf1"): 7}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("src,dst,bytes\nh1,h2,5", "expected the columns start, src, dst and bytes"),
        (HEADER, "it holds no flow"),
        (HEADER + "0,h1,h1,5", "no flow is above 0 bytes and between two hosts"),
        (HEADER + "0,h1,h2,5\n0,h1,7,5", "line 3, column dst: there is no host 7"),
        (HEADER + "0,leaf1,h3,5", "line 2, column src: leaf1 is a switch with several hosts"),
        (HEADER + "-1,h1,h2,5", "line 2, column start: -1 is negative"),
        (HEADER + "0,h1,h2,", "line 2, column bytes: the cell is empty"),
        (HEADER + "0,h1,h2,0.5", "line 2, column bytes: 0.5 is less than a byte"),
    ],
)
def test_an_error_names_its_place(text, cause):
    with pytest.raises(InputError, match=cause):
        traced(text)


def test_the_records_of_a_comparison_give_each_flow_once():
    rows = [f"{policy},h1,h2,{size},0,1,1,0" for policy in ("ecmp", "thr") for size in (500, 700)]
    header = "policy,src,dst,bytes,start,completion,slowdown,retransmits"
    site = traced("\n".join([header, *rows])).site
    assert site.trace.sizes.tolist() == [500, 700]
    assert "left out 2 flows of the comparison's other policies" in site.assumptions
