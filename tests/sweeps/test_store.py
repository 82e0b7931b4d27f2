import subprocess
import sys

import splitway as api
from splitway.sweeps.store import digest
from tests.support import ROOT

EXAMPLES = sorted(ROOT.glob("topo/*.yaml"))
PRINT = """
import sys, splitway
from splitway.sweeps.store import digest
print(*(digest(splitway.load_scenario(path)).hex() for path in sys.argv[1:]))
"""


def test_a_scenario_has_the_same_digest_in_another_process_and_no_other_has_it():
    here = [digest(api.load_scenario(path)).hex() for path in EXAMPLES]
    there = subprocess.check_output([sys.executable, "-c", PRINT, *EXAMPLES], text=True).split()
    assert here == there
    assert len(set(here)) == len(EXAMPLES)


def test_an_edit_of_a_file_that_the_scenario_names_changes_the_digest(tmp_path):
    (path := tmp_path / "s.yaml").write_text("network: {links: [[a, b]]}\ndemands: d.csv")
    digests = set()
    for rows in ("0,a,b,1\n1,a,b,2", "0,a,b,2\n1,a,b,1", "0,a,b,2\n1,a,b,1"):
        (tmp_path / "d.csv").write_text(f"time,src,dst,rate\n{rows}\n")
        digests.add(digest(api.load_scenario(path)))
    assert len(digests) == 2
