"""Small scenarios, written as a user would and run in the simulator."""

import json
import tempfile
from pathlib import Path

import pytest

import splitway

# The way through b is the shorter one.
DETOUR = {
    "network": {"capacity": 4, "links": [list(ends) for ends in ("ab", "bd", "ac", "ce", "ed")]},
    "edges": ["a", "d"],
    "demands": [["a", "d", 1]],
}
ECMP = {"routing": {"method": "ecmp"}}


def slow_cases(*values):
    """Parameters that only add breadth."""
    return [pytest.param(value, marks=pytest.mark.slow) for value in values]


def scenario_of(*sections, files=(), **more):
    """Load the merged sections, beside some `files`. A None in `traffic` is left out."""
    content = {}
    for section in (*sections, more):
        content |= section
    if content.get("traffic"):
        given = content["traffic"].items()
        content["traffic"] = {key: value for key, value in given if value is not None}
    with tempfile.TemporaryDirectory() as folder:
        for name, text in dict(files).items():
            Path(folder, name).write_text(text)
        path = Path(folder, "scenario.yaml")
        path.write_text(json.dumps(content))
        return splitway.load_scenario(path)


def simulated(*sections, seed=0, **more):
    return splitway.simulate(scenario_of(*sections, **more), seed=seed)


def load_on(result, ends):
    """The mean load on the first link whose ends are these two letters."""
    names = [link.src + link.dst for link in result.scenario.site.network.links]
    return result.loads[names.index(ends)]


def said(result, words):
    """The log's entries with these words."""
    return [entry for entry in result.log if words in f"{entry.subject}: {entry.message}"]
