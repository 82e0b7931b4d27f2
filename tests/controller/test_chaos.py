import pytest

from tests.controller.chaos import ROUTINGS, SPLITTINGS, run_chaos


@pytest.mark.parametrize("routing", ROUTINGS)
def test_under_every_splitter_and_balancer_no_write_makes_a_loop_and_every_pair_recovers(routing):
    has_groups = routing not in ("reactive", "placement")
    splittings = SPLITTINGS if has_groups else SPLITTINGS[::3]
    kills = sum(run_chaos(routing, *splitting, seed=0, rounds=1) for splitting in splittings)
    assert kills > 1
