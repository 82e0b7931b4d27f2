"""A balancer: move the bin that best halves the gap between the fullest and the emptiest path.

splitway simulate topo/thr.yaml --plugin topo/my_balancer.py --compare bins thr halve_the_gap
"""

import splitway


@splitway.register_balancer
def halve_the_gap(measured: splitway.Round) -> list[tuple[int, int]]:
    """The moves, each as a bin and its new path."""
    excess = measured.path_traffic - measured.shares * measured.path_traffic.sum()
    fullest = excess.argmax()
    emptiest = excess.argmin()
    gap = excess[fullest] - excess[emptiest]
    # Moving a bin that carries x leaves a gap of |gap - 2x|.
    gains = gap - abs(gap - 2 * measured.bin_traffic)
    gains[measured.path_of_bin != fullest] = 0
    is_worth_it = gains.max() > 0 and measured.has_room[emptiest]
    return [(int(gains.argmax()), int(emptiest))] if is_worth_it else []
