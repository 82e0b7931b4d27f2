import pytest

from benchmarks.demands import compare


@pytest.mark.slow
def test_the_matrix_of_a_lab_of_abilene_is_within_3_percent_of_what_was_sent(isolated, switch_kind):
    """On labels. Without them, so short a burst is within the noise of the transit's counts."""
    sent, measured = compare(switch_kind, "labels", 6, is_steady=False, prefix=isolated.prefix)
    assert len(sent) == 12 * 11
    assert measured == pytest.approx(sent, rel=0.03)
