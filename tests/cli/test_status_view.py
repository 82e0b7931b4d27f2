import pytest
from hypothesis import given
from hypothesis import strategies as st

from splitway.cli.status_view import screen
from splitway.service.rates import between
from splitway.service.snapshot import take_snapshot
from tests.controller.rig import rigged
from tests.pages import lines_of
from tests.support import DIAMOND, site_of


@pytest.fixture(scope="module")
def states():
    """With the diamond whole, and then with the link from a to b cut."""
    found = []
    split_before = set()
    with rigged(site_of(DIAMOND, {("a", "d"): 16}), supervised=True) as rig:
        for cut in ((), (0, 1)):
            rig.cut(*cut)
            rig.advance(2)
            before = rig.run(take_snapshot(rig.fabric, split_before))
            rig.undelivered([("a", "d", number) for number in range(20)])
            found.append(between(before, rig.run(take_snapshot(rig.fabric, split_before))))
    return found


def test_a_split_has_its_destination_and_stays_when_one_path_is_left(states):
    whole = lines_of("\n".join(screen(states[0], 80, 23)))
    cut = lines_of("\n".join(screen(states[1], 80, 23)))
    assert sum(line.startswith("a (s1) d (s3)") and "50.0%" in line for line in whole) == 2
    assert any(x.startswith("a (s1) d (s3) c (s4)") and x.endswith("only path") for x in cut)
    assert cut[0].startswith("link from a port 2 to b: it is dead")


@given(st.integers(20, 120), st.integers(2, 50), st.integers(1, 40))
def test_the_screen_fits_and_starts_with_the_problems(states, width, height, count):
    lines = screen(states[1] | {"problems": {f"p{n}": "bad" for n in range(count)}}, width, height)
    assert len(lines) <= height and max(map(len, lines)) <= width
    assert lines[0] == "p0: bad"
    assert lines[count - 1 : count] == [f"p{count - 1}: bad"] or "more problems" in lines[-1]
