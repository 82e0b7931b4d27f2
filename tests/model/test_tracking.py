import contextlib
import copy
import pickle
from dataclasses import dataclass, field, replace

import pytest

from splitway.model.tracking import ABSENT, Tracked, by_key


@dataclass
class State(Tracked):
    number: int = 0
    mapping: dict = field(default_factory=lambda: {1: "a", 2: "b"})
    members: set = field(default_factory=lambda: {1, 2})
    items: list = field(default_factory=lambda: [2, 1, 3])


ARGUMENTS = [(), (0,), (1,), (9,), (1, 7), (9, 7), ({1: "c", 9: "d"},), ({1, 9},), ([1, 9],)]


def followed():
    state = State()
    assert state.take_edits() is None
    return state


def changed_keys(old, new):
    keys = {*by_key(old), *by_key(new)}
    before = {key: by_key(old).get(key, ABSENT) for key in keys}
    return {key: value for key, value in before.items() if by_key(new).get(key, ABSENT) != value}


@pytest.mark.parametrize(("name", "plain"), [("mapping", dict), ("members", set), ("items", list)])
def test_every_method_acts_as_the_plain_one_and_its_effect_is_noted(name, plain):
    methods = {*dir(plain)} - {"__init__", "__class__"}
    for method in sorted(methods):
        for arguments in ARGUMENTS:
            state = followed()
            old = plain(getattr(state, name))
            new = plain(old)
            for container in (new, getattr(state, name)):
                with contextlib.suppress(Exception):
                    getattr(container, method)(*arguments)
            assert getattr(state, name) == new, method
            edits = state.take_edits()
            if new != old:
                assert edits[name] == ({} if plain is list else changed_keys(old, new)), method


def test_an_assignment_notes_only_what_differs_and_the_new_value_is_tracked_too():
    state = followed()
    state.number = 0
    state.members = {2, 3}
    state.mapping = {1: "a", 3: "c"}
    state.mapping[1] = "z"
    state.mapping[3] = "y"
    edits = {"members": {1: True, 3: ABSENT}, "mapping": {1: "a", 2: "b", 3: ABSENT}}
    assert state.take_edits() == edits
    state.number = 1
    assert state.take_edits() == {"number": {}}


@pytest.mark.parametrize(
    "copied", [copy.copy, copy.deepcopy, replace, lambda state: pickle.loads(pickle.dumps(state))]
)
def test_a_copy_is_tracked_on_its_own(copied):
    state = followed()
    other = copied(state)
    assert other == state
    assert other.take_edits() is None
    del other.mapping[1]
    assert other.take_edits() == {"mapping": {1: "a"}}
    assert state.take_edits() == {}
    assert state == State()
