from dataclasses import replace

import numpy as np
import pytest

from splitway.algorithms.bins.thr import Thr, idle_times
from splitway.model.settings.splitting import ThrSettings
from tests.algorithms.bins.loop import INTERVAL, round_of

PATHS = [0, 0, 0, 1, 2]


def first_moves(shares, traffic, has_room=None, seconds=INTERVAL, **settings):
    return Thr(shares, ThrSettings(**settings)).moves(
        round_of(PATHS, traffic, 3, has_room, seconds)
    )


@pytest.mark.parametrize(("beta", "chosen"), [(0, 1), (100, 1), (500, 2)])
def test_beta_trades_the_largest_bin_against_the_idlest(beta, chosen):
    assert first_moves([1, 1, 1], [5, 20, 0, 9, 3], beta=beta) == [(chosen, 2)]


def test_most_and_least_loaded_are_measured_against_the_ratio():
    assert first_moves([8, 1, 1], [10, 10, 10, 20, 3]) == [(3, 0)]


def test_a_path_with_no_share_gives_and_never_takes():
    assert first_moves([1, 1, 0], [20, 0, 0, 19, 9]) == [(4, 1)]
    assert first_moves([1, 1, 0], [20, 0, 0, 19, 0]) == [(0, 1)]


def test_a_path_without_room_is_passed_over():
    assert first_moves([1, 1, 1], [5, 20, 0, 9, 3], has_room=[True, True, False]) == [(1, 1)]
    assert first_moves([1, 1, 1], [5, 20, 0, 9, 3], has_room=[True, False, False]) == []


def test_no_traffic_moves_nothing():
    assert first_moves([1, 1, 1], [0] * 5) == []


def test_a_late_round_decides_as_a_punctual_one():
    traffic = [5, 20, 0, 9, 3]
    late = first_moves([1, 1, 1], [10 * n for n in traffic], seconds=10 * INTERVAL, beta=500)
    assert late == first_moves([1, 1, 1], traffic, beta=500)


@pytest.mark.parametrize(("alpha", "source_bin"), [(0.1, 0), (1, 3)])
def test_alpha_sets_how_soon_the_past_is_forgotten(alpha, source_bin):
    thr = Thr([1, 1, 1], ThrSettings(alpha=alpha))
    thr.moves(round_of(PATHS, [100, 0, 0, 0, 0], 3))
    assert thr.moves(round_of(PATHS, [10, 0, 0, 30, 0], 3)) == [(source_bin, 2)]


def test_a_measured_idle_time_replaces_the_estimate():
    thr = Thr([1, 1, 1], ThrSettings(beta=500))
    measured = round_of(PATHS, [15, 20, 16, 9, 3], 3)
    assert thr.moves(measured) == [(1, 2)]
    assert thr.moves(replace(measured, idle=np.array([0.07, 0, 0, 0, 0]))) == [(0, 2)]


def test_idle_times_run_from_the_last_change_or_from_the_start():
    counts = np.array([[4, 4, 4], [4, 5, 5], [4, 5, 6]], float)
    assert idle_times([*zip((10.0, 12.0, 14.0), counts, strict=True)]).tolist() == [4, 3, 1]


def test_a_path_with_no_share_takes_nothing_even_if_no_other_has_room():
    assert first_moves([1, 1, 0], [20, 0, 0, 4, 0], has_room=[True, False, True]) == []
