import pytest

from benchmarks.demands import compare
from splitway.model.choices import SwitchKind
from tests.live.switch_kinds import needs_bmv2

SECONDS = 6
ONE_FRAME = 1514 * 8e-6 / SECONDS  # Mbit/s


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "routing"),
    [pytest.param(SwitchKind.BMV2, "hybrid", marks=needs_bmv2), (SwitchKind.EMBEDDED, "labels")],
)
def test_the_matrix_of_a_lab_of_abilene_is_within_3_percent_of_what_was_sent(
    isolated, kind, routing
):
    sent, measured = compare(
        kind, routing, seconds=SECONDS, is_steady=False, prefix=isolated.prefix
    )
    assert len(sent) == 12 * 11
    assert sum(measured.values()) == pytest.approx(sum(sent.values()), rel=0.03)
    # Without labels a demand is a difference of counts, and a pair here sends only 10 to 20 frames.
    slack = ONE_FRAME if routing == "hybrid" else 0
    assert measured == pytest.approx(sent, rel=0.03, abs=slack)
