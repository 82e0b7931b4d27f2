import errno
import os
import subprocess
import sys

import pytest

import splitway as api
from splitway.experiments.sweeps.store import RunStore, digest
from tests.support import EXAMPLE_CONTROLLER, EXAMPLES

PRINT = """
import sys, splitway
from splitway.experiments.sweeps.store import digest
splitway.load_plugin(sys.argv[1])
print(*(digest(splitway.load_scenario(path)).hex() for path in sys.argv[2:]))
"""


def test_a_scenario_has_the_same_digest_in_another_process_and_no_other_has_it(own_registries):
    api.load_plugin(EXAMPLE_CONTROLLER)
    here = [digest(api.load_scenario(path)).hex() for path in EXAMPLES]
    command = [sys.executable, "-c", PRINT, EXAMPLE_CONTROLLER, *EXAMPLES]
    there = subprocess.check_output(command, text=True).split()
    assert here == there
    assert len(set(here)) == len(EXAMPLES)


def test_an_edit_of_a_file_that_the_scenario_names_changes_the_digest(tmp_path):
    path = tmp_path / "s.yaml"
    path.write_text("network: {links: [[a, b]]}\ndemands: d.csv")
    digests = set()
    for rows in ("0,a,b,1\n1,a,b,2", "0,a,b,2\n1,a,b,1", "0,a,b,2\n1,a,b,1"):
        (tmp_path / "d.csv").write_text(f"time,src,dst,rate\n{rows}\n")
        digests.add(digest(api.load_scenario(path)))
    assert len(digests) == 2


def test_a_run_that_other_code_made_is_not_served(own_cache, monkeypatch):
    scenario = api.load_scenario(EXAMPLES[0])
    with monkeypatch.context() as earlier_release:
        earlier_release.setattr("splitway.experiments.sweeps.store.code_digest", lambda: "other")
        old = RunStore()
        old.put(old.key(scenario, 0), {"measured_mlu": 2.15})
    assert old.get(old.key(scenario, 0))
    store = RunStore()
    assert store.get(store.key(scenario, 0)) is None


def test_a_file_cut_at_any_length_is_no_run(own_cache):
    store = RunStore()
    store.put("key", {"goodput": 12.5})
    whole = (own_cache / "key.json").read_bytes()
    for length in range(len(whole)):
        (own_cache / "key.json").write_bytes(whole[:length])
        assert store.get("key") is None


@pytest.mark.parametrize("code", [errno.EROFS, errno.ENOSPC])
def test_a_folder_that_takes_no_more_is_still_read(own_cache, monkeypatch, caplog, code):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    store = RunStore()
    store.put("kept", {"goodput": 1})
    monkeypatch.setattr(os, "replace", refuse)
    for key in ("kept", "new"):
        store.put(key, {"goodput": 2})
    assert (store.get("kept"), store.get("new")) == ({"goodput": 1}, None)
    assert [path.name for path in own_cache.iterdir()] == ["kept.json"]
    assert caplog.text.count(os.strerror(code)) == 1
