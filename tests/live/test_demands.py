import pytest

from benchmarks.demands import ROUTINGS, compare


@pytest.mark.slow
@pytest.mark.parametrize("routing", ROUTINGS)
def test_the_matrix_of_a_lab_of_abilene_is_within_3_percent_of_what_was_sent(
    isolated, switch_kind, routing
):
    """The traffic lies well within the interval, so however slow the readings, none is split."""
    sent, measured = compare(switch_kind, routing, 6, is_steady=False, prefix=isolated.prefix)
    assert len(sent) == 12 * 11
    assert measured == pytest.approx(sent, rel=0.03)
