import csv
import io

from hypothesis import example, given
from hypothesis import strategies as st

from splitway.experiments.sweeps.grid import Point
from splitway.experiments.sweeps.run import Run
from splitway.experiments.sweeps.sheet import sheet


def cells(*runs):
    return list(csv.DictReader(io.StringIO(sheet(runs), newline="")))


@given(st.text("=+-@\t\r\n ,\"'aé(", min_size=1))
@example("=1+1")
def test_text_is_kept_and_never_starts_as_a_formula(text):
    (row,) = cells(Run(Point(text, {"key": text}, 0), {"events": [{"event": text}]}))
    for cell in (row["policy"], row["key"], row["events.0.event"]):
        assert cell in (text, "'" + text)
        assert not cell.lstrip(" ").startswith(tuple("=+-@"))


def test_numbers_stay_numbers_and_a_count_that_a_run_lacks_is_zero():
    point = Point("p", {"key": "-1.5"}, 0)
    first, _ = cells(Run(point, {"x": -2.0, "y": None}), Run(point, {"drops": {"ttl": 3}}))
    assert list(first.values()) == ["p", "0", "-1.5", "-2.0", "", "0"]
