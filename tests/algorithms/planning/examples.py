"""Runs a property on a few examples in `make test`, and on more in `make test-slow`."""

import pytest
from hypothesis import given, settings


def given_examples(*strategies, quick, slow):
    """Like Hypothesis's `given`, for a test that takes only the strategies' values."""

    def decorate(check):
        @pytest.mark.parametrize("examples", [quick, pytest.param(slow, marks=pytest.mark.slow)])
        def test(examples):
            settings(max_examples=examples)(given(*strategies)(check))()

        return test

    return decorate
