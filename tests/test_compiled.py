import shutil
import subprocess

import pytest

from splitway.pipeline.build import COMPILER
from tests.compiled import outputs_of
from tests.support import ROOT

SOURCES = sorted(path for path in (ROOT / "tests").rglob("*.p4") if outputs_of(path)[1].exists())


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which(COMPILER), reason=f"{COMPILER} is not on PATH")
@pytest.mark.parametrize("source", SOURCES, ids=lambda source: source.stem)
def test_the_committed_output_equals_a_fresh_compile(source, tmp_path):
    program, p4info = outputs_of(tmp_path / source.name)
    command = [COMPILER, "-o", program, "--p4runtime-files", p4info, source.name]
    subprocess.run(command, cwd=source.parent, check=True, capture_output=True)
    for fresh, committed in zip((program, p4info), outputs_of(source), strict=True):
        same = fresh.read_text() == committed.read_text()
        assert same, f"{committed} is stale: see tests/compiled.py"
