"""Runs a balancer against traffic that is given by bin, with no switch."""

import numpy as np

from splitway.algorithms.bins.balancer import Round
from splitway.algorithms.bins.bins import assign_bins

INTERVAL = 0.08


def round_of(paths, traffic, path_count, has_room=None, seconds=INTERVAL):
    paths = np.array(paths)
    traffic = np.array(traffic, float)
    room = np.ones(path_count, bool) if has_room is None else np.array(has_room)
    shares = np.full(path_count, 1 / path_count)
    return Round(seconds, shares, paths, traffic, np.bincount(paths, traffic, path_count), 1, room)


def run(balancer, shares, traffic_by_round, has_room=None):
    """Return each round's moves, and the paths' shares of all but the first tenth of the rounds."""
    paths = list(assign_bins(dict(enumerate(shares)), len(traffic_by_round[0])))
    moves = []
    carried = []
    for traffic in traffic_by_round:
        measured = round_of(paths, traffic, len(shares), has_room)
        carried.append(measured.path_traffic)
        moves.append(balancer.moves(measured))
        for move in moves[-1]:
            paths[move.bin] = move.path
    totals = np.sum(carried[len(carried) // 10 :], axis=0)
    return moves, totals / (totals.sum() or 1)
