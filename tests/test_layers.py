"""Imports point one way: the way of the table in docs/architecture.md."""

import ast
import re

from tests.support import ROOT

PACKAGE = ROOT / "control/splitway"
PURE = ("model", "planning", "splitting", "labels", "masks", "placement", "protection")


def imports(folder):
    for path in folder.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom):
                assert not node.level, f"{path} has a relative import"
                yield from ((path, f"{node.module}.{name.name}".split(".")) for name in node.names)
            elif isinstance(node, ast.Import):
                yield from ((path, name.name.split(".")) for name in node.names)


def test_a_package_imports_only_from_those_above_it():
    order = re.findall(r"^\| `(\w+)` \|", (ROOT / "docs/architecture.md").read_text(), re.MULTILINE)
    assert sorted(order) == sorted(path.parent.name for path in PACKAGE.glob("*/__init__.py"))
    for position, package in enumerate(order):
        for path, (top, *rest) in imports(PACKAGE / package):
            assert top != "splitway" or rest[0] in ("errors", *order[: position + 1]), path


def test_algorithms_know_no_grpc_and_the_embedded_switch_no_controller():
    for package in PURE:
        assert not {name[0] for _, name in imports(PACKAGE / package)} & {
            "grpc",
            "finsy",
            "asyncio",
        }
    assert "splitway" not in {name[0] for _, name in imports(ROOT / "softswitch")}


def test_the_controllers_rooms_share_only_its_core():
    for room in ("core", "routing", "balancing", "supervision"):
        for path, name in imports(PACKAGE / "controller" / room):
            assert name[:2] != ["splitway", "controller"] or name[2] in ("core", room), path
