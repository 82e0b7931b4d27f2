import json

from splitway.service.snapshot import refreshed, take_snapshot
from splitway.service.snapshot_json import SnapshotEncoder
from tests.controller.rig import rigged
from tests.support import network_of, site_of


def test_a_refreshed_snapshot_is_exact_and_only_its_changed_rows_are_encoded(monkeypatch):
    encoder = SnapshotEncoder()
    with rigged(site_of(network_of("ab", "bc"), {("a", "c"): 1})) as rig:
        first = rig.run(take_snapshot(rig.fabric, set()))
        assert encoder.encode(first) == json.dumps(first)
        rig.fabric.down.add("c")
        second = refreshed(first, rig.fabric)
    dumps = json.dumps
    encoded = []
    monkeypatch.setattr(json, "dumps", lambda value: encoded.append(value) or dumps(value))
    assert encoder.encode(second) == dumps(second)
    assert [row["node"] for row in second["switches"] if row in encoded] == ["c"]
    assert [row["up"] for row in second["switches"]] == [True, True, False]
