import asyncio

import pytest

from splitway.experiments.demo import run_demo
from splitway.model.choices import SwitchKind
from tests.support import LOPSIDED, site_of


def test_the_counters_confirm_both_plans_even_when_ecmp_would_overflow(switch_kind):
    trials = asyncio.run(run_demo(site_of(LOPSIDED, {("a", "d"): 30}), switch_kind, seed=0))
    for name, mlu in {"ecmp": 1.5, "splitway": 0.75}.items():
        assert trials[name].plan.mlu == pytest.approx(mlu)
        assert trials[name].measured_mlu == pytest.approx(mlu, rel=0.05)
        assert trials[name].delivered == trials[name].sent > 0


def test_the_seed_alone_decides_the_measurement():
    site = site_of(LOPSIDED, {("a", "d"): 10})
    first, again, other = (
        asyncio.run(run_demo(site, SwitchKind.EMBEDDED, seed))["splitway"].measured_loads
        for seed in (1, 1, 2)
    )
    assert first == again != other
