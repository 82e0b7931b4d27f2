import contextlib
import copy

import pytest
from hypothesis import given
from hypothesis import strategies as st

from splitway.algorithms.labels.allocator import LabelAllocator, PoolEmptyError
from splitway.algorithms.labels.fec import BackupFec, EgressFec, PathFec
from splitway.algorithms.labels.paths import Lsp

TO_Z = EgressFec("z")


def over(link, egress="z"):
    return Lsp(egress, {"a": {link: 1.0}})


@pytest.fixture
def allocator():
    """Label 16 has just been retired in favour of 17, and the pool has no more."""
    made = LabelAllocator(range(16, 18), idle=1)
    made.assign(TO_Z, over(0))
    made.assign(TO_Z, over(1))
    return made


def test_unchanged_paths_keep_their_label_and_former_ones_get_theirs_back(allocator):
    allocator.assign(TO_Z, over(1))
    assert allocator.current == {TO_Z: 17}
    allocator.assign(TO_Z, over(0))
    assert allocator.current == {TO_Z: 16}


def test_no_time_passes_for_a_change_that_the_switches_have_not_confirmed(allocator):
    allocator.collect([], now=100)
    assert 16 in allocator.installed


def test_a_label_is_removed_when_idle_and_is_free_one_idle_time_later(allocator):
    allocator.confirm(0)
    allocator.collect([16], now=1)
    allocator.collect([], now=1.9)
    assert 16 in allocator.installed
    allocator.collect([], now=2)
    assert 16 not in allocator.installed
    allocator.confirm(2)
    allocator.collect([], now=2.9)
    with pytest.raises(PoolEmptyError):
        allocator.assign(TO_Z, over(2))
    allocator.collect([], now=3)
    allocator.assign(TO_Z, over(2))
    assert allocator.current == {TO_Z: 16}


@given(st.lists(st.tuples(st.sampled_from("xy"), st.integers(0, 5), st.sets(st.integers(16, 19)))))
def test_a_label_changes_its_meaning_only_after_two_idle_times_unused(steps):
    allocator = LabelAllocator(range(16, 20), idle=2)
    meaning = {}
    last_used = {}
    for now, (egress, link, active) in enumerate(steps):
        last_used |= dict.fromkeys(
            [*allocator.current.values(), *(active & allocator.installed.keys())], now
        )
        allocator.collect(active, now)
        with contextlib.suppress(PoolEmptyError):
            allocator.assign(EgressFec(egress), over(link, egress))
        allocator.confirm(now)
        for label, lsp in allocator.installed.items():
            assert meaning.get(label, lsp) == lsp or now - last_used[label] >= 4
            meaning[label] = lsp


def test_backups_and_primaries_never_take_each_others_labels():
    allocator = LabelAllocator(range(16, 19), idle=1, backup_pool=range(18, 19))
    allocator.assign(TO_Z, over(0))
    allocator.release(TO_Z)
    allocator.assign(BackupFec("z", 0), over(0))
    assert allocator.current == {BackupFec("z", 0): 18}
    with pytest.raises(PoolEmptyError):
        allocator.assign(BackupFec("z", 1), over(1))


def test_an_explicit_path_has_a_label_apart_from_its_egress_though_their_links_are_the_same():
    allocator = LabelAllocator(range(16, 18), idle=1)
    allocator.assign(TO_Z, over(0))
    allocator.assign(PathFec(("a", "z")), over(0))
    assert allocator.path_labels == {("a", "z"): 17}


def test_changes_to_a_copy_leave_the_original_as_it_was(allocator):
    before = copy.deepcopy(vars(allocator))
    twin = allocator.copy()
    twin.evict(16)
    twin.confirm(0)
    twin.collect([], now=1)
    twin.assign(TO_Z, over(2))
    assert vars(allocator) == before
