"""Imports point one way: the way of the table in docs/architecture.md."""

import ast
import graphlib
import re

import pytest

from tests.support import ROOT

PACKAGE = ROOT / "control/splitway"
SHARED_MODULES = ("errors", "notes")


def imports_of(path):
    """The dotted name of all that a file imports, inside its functions too."""
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def imports_in(folder):
    """Each file, with the parts of each name that it imports."""
    paths = sorted(folder.rglob("*.py"))
    assert paths, f"{folder} has no code"
    return [(path, name.split(".")) for path in paths for name in imports_of(path)]


def test_a_package_imports_only_from_those_above_it():
    page = (ROOT / "docs/architecture.md").read_text()
    table = page[page.index("| package | job |") :].split("\n\n")[0]
    order = re.findall(r"^\| `(\w+)` \|", table, re.MULTILINE)
    assert sorted(order) == sorted(path.parent.name for path in PACKAGE.glob("*/__init__.py"))
    for position, package in enumerate(order):
        allowed = (*SHARED_MODULES, *order[: position + 1])
        for path, (top, *rest) in imports_in(PACKAGE / package):
            assert top != "splitway" or rest[0] in allowed, path


@pytest.mark.parametrize("folder", [PACKAGE, ROOT / "softswitch"], ids=lambda path: path.name)
def test_no_modules_import_each_other_in_a_circle(folder):
    paths = {
        ".".join(path.relative_to(folder.parent).with_suffix("").parts): path
        for path in folder.rglob("*.py")
    }
    graph = {}
    for module, path in paths.items():
        names = set(imports_of(path))
        owners = {name.rpartition(".")[0] for name in names}
        graph[module] = (names | owners) & paths.keys()
    assert set(graphlib.TopologicalSorter(graph).static_order()) == paths.keys()


@pytest.mark.parametrize("package", ["units", "model", "algorithms"])
def test_the_pure_packages_know_no_grpc_and_no_event_loop(package):
    for path, name in imports_in(PACKAGE / package):
        assert name[0] not in ("grpc", "finsy", "asyncio"), path


def test_the_embedded_switch_knows_nothing_of_splitway():
    for path, name in imports_in(ROOT / "softswitch"):
        assert name[0] != "splitway", path


def test_the_simulators_engine_knows_neither_the_pipeline_nor_the_controller():
    for path, name in imports_in(PACKAGE / "simulator/engine"):
        if name[0] == "splitway":
            assert name[1] in ("errors", "model") or name[1:3] == ["simulator", "engine"], path


@pytest.mark.parametrize("group", ["core", "routing", "balancing", "supervision", "neighbors"])
def test_groups_of_agents_do_not_import_each_other(group):
    for path, name in imports_in(PACKAGE / "controller" / group):
        if name[:2] == ["splitway", "controller"]:
            assert name[2] in ("core", "forwarding", "ospf", group), path
