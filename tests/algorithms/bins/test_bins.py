import itertools
import math
from collections import Counter

from hypothesis import given
from hypothesis import strategies as st

from splitway.algorithms.bins.bins import assign_bins, rotation

shares = st.dictionaries(st.sampled_from("abcde"), st.integers(0, 9), min_size=1).filter(
    lambda each: any(each.values())
)
bin_counts = st.integers(1, 200)


def moved(before, after):
    return sum(old != new for old, new in zip(before, after, strict=True))


@given(shares, bin_counts)
def test_each_path_is_within_one_bin_of_its_share(wanted, count):
    held = Counter(assign_bins(wanted, count))
    assert held.total() == count
    for path, share in wanted.items():
        assert abs(held[path] - count * share / sum(wanted.values())) < 1


@given(shares, shares, bin_counts)
def test_no_equally_accurate_assignment_moves_fewer_bins(old, new, count):
    before = assign_bins(old, count)
    after = assign_bins(new, count, before)
    exact = {path: count * share / sum(new.values()) for path, share in new.items()}

    def error(quotas):
        return round(sum(abs(quotas[path] - exact[path]) for path in exact), 6)

    roundings = itertools.product(*({math.floor(x), math.ceil(x)} for x in exact.values()))
    options = [Counter(dict(zip(exact, r, strict=True))) for r in roundings if sum(r) == count]
    best = min((error(quotas), (Counter(before) - quotas).total()) for quotas in options)
    assert (error(Counter(after)), moved(before, after)) == best


def test_more_bins_keep_each_flow_where_it_was():
    assert assign_bins({"a": 3, "b": 1}, 8, ("b", "a")) == tuple("bbaaaaaa")


@given(shares)
def test_a_rotation_is_exact_as_short_as_can_be_and_evenly_mixed(wanted):
    cycle = rotation(wanted, longest=100)
    divisor = math.gcd(*wanted.values())
    assert Counter(cycle) == Counter({path: share // divisor for path, share in wanted.items()})
    for end, path in itertools.product(range(len(cycle)), wanted):
        assert abs(cycle[:end].count(path) - end * cycle.count(path) / len(cycle)) < 2
