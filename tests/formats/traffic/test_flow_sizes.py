import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from splitway.errors import InputError
from splitway.formats.scenarios.reading import load_scenario
from splitway.formats.traffic.flow_sizes import read_flow_sizes
from splitway.model.flow_sizes import MeasuredSizes
from splitway.notes import Notes
from splitway.traffic.sizes import draw_sizes
from tests.formats.sites import notes
from tests.fuzzing import damaged, survives
from tests.support import shared_data

SOUND = "0 0\n1000 0.5\n9000 1\n"
SIZES = MeasuredSizes((0, 1000, 9000), (0, 0.5, 1))


def read(path):
    return read_flow_sizes(path, Notes())


@pytest.mark.parametrize(
    "text",
    [
        SOUND,
        "0\t0\r\n1e3\t50\r\n9e3\t100",
        "0 1 0\n1000 1 0.5\n9000 1 1",
        "size,cdf\n0,0\n1 kB,50%\n9 kB,100%",
        "size_kb,cdf\n0,0\n1,0.5\n9,1",
        "CDF (%);Flow size [kB]\n0;0\n50;1\n100;9",
        "# flow size (kB) and share\n0 0\n1 0.5\n9 1",
        "Größe (kB),Anteil\n0,0\n1,0.5\n9,1",
        "# the mean is 2.75 kB\n" + SOUND,
        "2750\n" + SOUND,
    ],
)
def test_every_spelling_gives_the_same_sizes(write, text):
    assert read(write("sizes.txt", text)) == SIZES


@pytest.mark.parametrize(
    ("text", "problem"),
    [("5 0.5\n4 1", "should both grow"), ("5 0.2\n6 0.7", "last fraction"), ("0 1", "every size")],
)
def test_what_is_no_distribution_is_refused(write, text, problem):
    with pytest.raises(InputError, match=problem):
        read(write("sizes.txt", text))


@given(text=damaged(SOUND) | st.text())
def test_a_damaged_file_is_read_or_refused(tmp_path_factory, text):
    survives(read, tmp_path_factory.getbasetemp() / "sizes.txt", text)


def test_a_scenario_draws_sizes_with_the_files_mean(write):
    sizes = scenario_with(write, SOUND).flow_sizes
    drawn = draw_sizes([(1, sizes)], 100_000, np.random.default_rng(0))
    assert sizes.mean == 2750 == pytest.approx(drawn.mean(), rel=0.01)


def scenario_with(write, text, more=""):
    write("sizes.txt", text)
    traffic = f"traffic: {{flow_size: sizes.txt, segment: 1000, {more}}}"
    return load_scenario(write("s.yaml", "network: {links: [[a, b]]}\n" + traffic))


@pytest.mark.parametrize(
    ("text", "more"),
    [
        ("size (packets),cdf\n0,0\n1,0.5\n9,1", ""),
        ("size_pkts cdf\n0 0\n1 0.5\n9 1", ""),
        ("# sizes in packets\n0 0\n1 0.5\n9 1", ""),
        ("0 1 0\n1 1 0.5\n9 1 1", "flow_size_unit: packets"),
    ],
)
def test_sizes_in_packets_are_that_many_segments(write, text, more):
    scenario = scenario_with(write, text, more)
    assert scenario.flow_sizes == SIZES
    assert "of 1,000 bytes, so their mean is 2,750 bytes" in notes(scenario.site)


def test_the_unit_is_named_and_a_mean_below_one_packet_is_questioned(write):
    sound = notes(scenario_with(write, SOUND).site)
    tiny = notes(scenario_with(write, "0 1 0\n10 1 0.5\n90 1 1").site)
    assert "as bytes, so their mean is 2,750 bytes" in sound
    assert "packet" not in sound
    assert "28 bytes, less than one packet" in tiny
    assert "flow_size_unit to packets" in tiny


def test_a_heavy_tail_does_not_hide_that_sizes_may_be_in_packets(write):
    noted = notes(scenario_with(write, "1 1 0\n3 1 0.5\n9 1 0.9\n80000 1 1").site)
    assert "mean is 4,004 bytes, but half are at most 3. Are they in packets?" in noted


def test_a_scenario_cannot_contradict_the_files_unit(write):
    with pytest.raises(InputError, match="in MB, but the scenario's flow_size_unit is packets"):
        scenario_with(write, "size (MB),cdf\n5,1", "flow_size_unit: packets")


def test_the_public_distributions_are_read():
    paths = [path for path in shared_data("flow-size").iterdir() if path.suffix != ".md"]
    assert paths
    assert all(1e3 < read(path).mean < 1e8 for path in paths)
