"""A test of real switch processes is quick on the preferred switch, and slow on the other."""

import pytest

from splitway.lab.switches import BMV2, present_kinds
from splitway.model.choices import SwitchKind

PREFERRED = present_kinds()[0]
needs_bmv2 = pytest.mark.skipif(PREFERRED is not SwitchKind.BMV2, reason=f"{BMV2} is not on PATH")
KINDS = [
    pytest.param(SwitchKind.BMV2, marks=needs_bmv2),
    pytest.param(
        SwitchKind.EMBEDDED, marks=[pytest.mark.slow] if PREFERRED is SwitchKind.BMV2 else []
    ),
]
on_each_switch = pytest.mark.parametrize("switch_kind", KINDS)
# For the longest tests, which would make `make test` slow on a machine without BMv2.
quick_on_bmv2_only = pytest.mark.parametrize(
    "switch_kind",
    [
        pytest.param(SwitchKind.BMV2, marks=needs_bmv2),
        pytest.param(SwitchKind.EMBEDDED, marks=pytest.mark.slow),
    ],
)
