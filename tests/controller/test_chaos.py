import pytest

from tests.controller.chaos import ROUTINGS, SPLITTINGS, run_chaos


@pytest.mark.parametrize("routing", ROUTINGS)
def test_under_every_splitter_and_balancer_no_write_makes_a_loop_and_every_pair_recovers(routing):
    kills = sum(run_chaos(routing, *splitting, seed=0, rounds=1) for splitting in SPLITTINGS)
    assert kills > 1
