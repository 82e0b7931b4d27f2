"""Scenario files under `fates.p4`: a triangle, with a host at port 1 of each corner."""

import json

from tests.softswitch.fates import MAC, SOURCE, route

H1_MAC = "08:00:00:00:01:11"
BACK = "table_add routes forward 10.0.1.0/24 => {}"
# The other ports: a-b 2, a-c 3, b-a 2, b-c 3, c-b 2, c-a 3.
ROUTES = {"a": [route("forward", 2, 0)], "b": [route("forward", 1, MAC)], "c": []}
ROUTES_BACK = {"a": [BACK.format(f"1 {H1_MAC}")], "b": [BACK.format("2 0")], "c": []}


def write_scenario(folder, entries=(), has_way_back=True, **keys):
    """h1 at a reaches h2 at b, but where `entries` replaces a switch's route there."""
    switches = {}
    for node, lines in (ROUTES | dict(entries)).items():
        back = ROUTES_BACK[node] if has_way_back else []
        (folder / f"{node}.txt").write_text(
            "\n".join([*lines, *back, "table_set_default routes drop"])
        )
        switches[node] = {"entries": f"{node}.txt"}
    scenario = {
        "program": str(SOURCE.with_suffix(".json")),
        "network": {"capacity": 10, "links": [["a", "b"], ["b", "c"], ["c", "a"]]},
        "demands": [["a", "b", 1]],
        "switches": switches,
    }
    path = folder / "fates.yaml"
    path.write_text(json.dumps(scenario | keys))
    return path
