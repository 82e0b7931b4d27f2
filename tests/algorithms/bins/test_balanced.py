import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from splitway.algorithms.bins.balanced import Balanced
from splitway.algorithms.bins.thr import Thr
from splitway.model.settings.splitting import BalancedSettings, ThrSettings
from tests.algorithms.bins.loop import run

seeds = st.integers(0, 2**32)


def balance(shares, traffic, has_room=None):
    return run(Balanced(shares, BalancedSettings()), shares, traffic, has_room)


def skewed(seed, rounds=200):
    generator = np.random.default_rng(seed)
    rates = np.zeros(256)
    rates[generator.choice(256, 40, replace=False)] = 100 / np.arange(5, 45)
    return generator.poisson(10 * rates, (rounds, 256))


@given(seeds, st.sampled_from([0.05, 1, 50]))
def test_noise_moves_next_to_nothing(seed, mean):
    moves, _ = balance([1] * 4, np.random.default_rng(seed).poisson(mean, (100, 1024)))
    assert sum(map(bool, moves)) <= 2


def test_a_large_error_is_mended_in_one_round_by_several_moves():
    moves, shares = balance([1, 1], [[50] * 16 + [0] * 48] * 40)
    assert len(moves[0]) >= 8
    assert shares == pytest.approx([0.5, 0.5], abs=0.01)
    assert not any(moves[20:])


@pytest.mark.parametrize("wanted", [(1, 1, 1, 1), (4, 2, 2, 0)])
def test_it_holds_the_shares_more_closely_than_thr(wanted):
    target = np.array(wanted) / sum(wanted)
    ours, thr = (
        np.mean([np.abs(run(make(), wanted, skewed(seed))[1] - target).sum() for seed in range(5)])
        for make in (
            lambda: Balanced(wanted, BalancedSettings()),
            lambda: Thr(wanted, ThrSettings()),
        )
    )
    assert ours < min(thr, 0.003)


@given(seeds, st.sampled_from([(1, 1, 1), (1, 1, 2), (3, 1, 1)]))
def test_an_elephant_moves_at_most_once_and_the_others_share_the_rest(seed, wanted):
    traffic = skewed(seed, rounds=100)
    traffic[:, seed % 256] = 4 * traffic.sum(axis=1).mean()
    moves, shares = balance(wanted, traffic)
    assert sum(move.bin == seed % 256 for of_round in moves for move in of_round) <= 1
    assert sorted(shares) == pytest.approx([0.1, 0.1, 0.8], abs=0.015)


@given(seeds, st.lists(st.booleans(), min_size=4, max_size=4))
def test_no_bin_goes_to_a_path_without_room_or_share(seed, has_room):
    moves, _ = balance((1, 2, 1, 0), skewed(seed, rounds=10), has_room)
    assert all(has_room[move.path] and move.path != 3 for of_round in moves for move in of_round)


def test_silence_moves_nothing():
    assert not any(balance([1, 1], np.zeros((5, 16)))[0])
