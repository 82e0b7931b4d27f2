"""Small scenarios, written as a user would and run in the simulator."""

import json
import tempfile
from pathlib import Path

import splitway

# The way through b is the shorter one.
DETOUR = {
    "network": {"capacity": 4, "links": [list(ends) for ends in ("ab", "bd", "ac", "ce", "ed")]},
    "edges": ["a", "d"],
    "demands": [["a", "d", 1]],
}
ECMP = {"routing": {"method": "ecmp"}}


def scenario_of(*sections, files=(), **more):
    with tempfile.TemporaryDirectory() as folder:
        for name, text in dict(files).items():
            Path(folder, name).write_text(text)
        content = {key: value for each in (*sections, more) for key, value in each.items()}
        if traffic := content.get("traffic"):
            content["traffic"] = {key: value for key, value in traffic.items() if value is not None}
        (path := Path(folder, "scenario.yaml")).write_text(json.dumps(content))
        return splitway.load_scenario(path)


def simulated(*sections, seed=0, **more):
    return splitway.simulate(scenario_of(*sections, **more), seed=seed)


def load_on(result, ends):
    links = result.scenario.site.network.links
    return next(
        x for link, x in zip(links, result.loads, strict=True) if link.src + link.dst == ends
    )


def said(result, words):
    """The log's entries with these words."""
    return [each for each in result.log if words in f"{each.subject}: {each.message}"]
