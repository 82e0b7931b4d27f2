"""Under random faults, no write makes a loop, and every connected pair recovers."""

import pytest

from tests.controller.chaos import ROUTINGS, SPLITTINGS, run_chaos

# Each routing, each kind of group and each balancer occurs at least once.
SAMPLE = {
    "optimal": [("auto", "thr"), ("fast_switching", None)],
    "hybrid": [("flowlet", None), ("bins", "balanced")],
    "adaptive": [("masks", "masks"), ("direct", None)],
    "congestion": [("round_robin", None), ("single", None)],
    "reactive": [("auto", None)],
    "placement": [("auto", None)],
}


def kills_in_chaos(routing, splittings, wanted):
    """A draw may write too little for a kill to fall within an update, so the seeds go on."""
    kills = 0
    for seed in range(5):
        kills += sum(run_chaos(routing, *each, seed=seed, rounds=1) for each in splittings)
        if kills >= wanted:
            break
    return kills


@pytest.mark.parametrize("routing", ROUTINGS)
def test_no_write_makes_a_loop_and_every_pair_recovers(routing):
    assert kills_in_chaos(routing, SAMPLE[routing], wanted=1) >= 1


@pytest.mark.slow
@pytest.mark.parametrize("routing", ROUTINGS)
def test_that_holds_under_every_splitter_and_balancer(routing):
    has_groups = routing not in ("reactive", "placement")
    splittings = SPLITTINGS if has_groups else SPLITTINGS[::3]
    assert kills_in_chaos(routing, splittings, wanted=2) >= 2
