import pytest
from hypothesis import given
from hypothesis import strategies as st

from splitway.units.speed_labels import speed_in


@pytest.mark.parametrize(
    ("label", "rate"),
    [
        *[("155 Mbps", 155), ("2.5G", 2500), ("1 GB/s", 1000), ("9600 bit/s", 0.0096)],
        *[("OC-192c", 9953.28), ("OC12/STM4", 622.08), ("leased T1", 1.544), ("GigE", 1000)],
        *[("3x10Gb/s", 30000), ("STM-4x2", 1244.16), ("10GEx4", 40000), ("45 Mbps DS-3", 45)],
        ("2x1 Gbps + STM-1", 2155.52),
    ],
)
def test_a_speed(label, rate):
    assert speed_in(label) == (pytest.approx(rate), False)


@pytest.mark.parametrize(
    ("label", "rate"), [("1-20Gbps", 1000), ("300M-1Gb/s", 300), ("34/45 Mbit/s", 34), ("<2M", 2)]
)
def test_of_a_range_the_low_end(label, rate):
    assert speed_in(label) == (rate, True)


@pytest.mark.parametrize(
    "label", ["Green", "TAT-14", "ready 2007-2008", "72 Lambda", "40 km", "0G"]
)
def test_other_words_are_no_speed(label):
    assert speed_in(label) is None


@given(st.text("0123456789.-x*/+ GMbpsOCT<e"))
def test_any_label_gives_a_positive_rate_or_none(label):
    speed = speed_in(label)
    assert speed is None or 0 < speed.rate < 1e21
