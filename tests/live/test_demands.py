import pytest

from benchmarks.demands import compare
from splitway.model.choices import SwitchKind
from tests.live.switch_kinds import needs_bmv2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "routing"),
    [pytest.param(SwitchKind.BMV2, "hybrid", marks=needs_bmv2), (SwitchKind.EMBEDDED, "labels")],
)
def test_the_matrix_of_a_lab_of_abilene_is_within_3_percent_of_what_was_sent(
    isolated, kind, routing
):
    sent, measured = compare(kind, routing, seconds=6, is_steady=False, prefix=isolated.prefix)
    assert len(sent) == 12 * 11
    assert measured == pytest.approx(sent, rel=0.03)
