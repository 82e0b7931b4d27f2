import importlib
import runpy
import sys

import pytest

from splitway.algorithms.planning import planner


@pytest.fixture
def methods_planned(monkeypatch):
    methods = []
    monkeypatch.setattr(
        planner, "make_plan", lambda _, __, method, **options: methods.append(method)
    )
    monkeypatch.delitem(sys.modules, "splitway.planning", raising=False)
    return methods


def test_importing_it_plans_nothing(methods_planned):
    importlib.import_module("splitway.planning")
    assert not methods_planned


def test_running_it_plans_by_each_method_that_has_kernels_of_its_own(methods_planned):
    runpy.run_module("splitway.planning", run_name="__main__")
    assert set(methods_planned) == {"fixed", "sote", "weights"}
