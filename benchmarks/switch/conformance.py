"""p4c's own packet tests for v1model, on the embedded switch.

python -m benchmarks.switch.conformance p4c/testdata/p4_16_samples
"""

import argparse
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

from finsy.proto import p4i, p4r

from benchmarks.switch.stf import Player, WrongError
from softswitch.device import Device
from softswitch.errors import SwitchError
from softswitch.p4runtime.status import RequestError
from splitway.pipeline.build import COMPILER
from splitway.pipeline.compiled import load_config

_OUTCOMES = ("right", "wrong", "refused", "not compiled by p4c")
_COMMIT = p4r.SetForwardingPipelineConfigRequest.VERIFY_AND_COMMIT


def v1model_tests(folder: Path) -> list[Path]:
    """The STF files, at any depth, whose programs are for v1model."""
    tests = sorted(folder.rglob("*.stf"))
    return [test for test in tests if "v1model.p4" in test.with_suffix(".p4").read_text()]


def compiled(source: Path, kept: Path) -> tuple[Path, Path]:
    """The program and its P4Info. p4c cannot make both, or even the first, of every program."""
    program = kept / f"{source.stem}.json"
    p4info = kept / f"{source.stem}.p4info.txtpb"
    for options in (["--p4runtime-files", str(p4info)], []):
        if not program.exists():
            command = [COMPILER, "-o", str(program), *options, str(source)]
            if subprocess.run(command, capture_output=True, check=False).returncode:
                program.unlink(missing_ok=True)
                p4info.unlink(missing_ok=True)
    return program, p4info


def judge(test: Path, kept: Path) -> tuple[str, int, str]:
    """One of the outcomes, the frames that were compared, and what went wrong."""
    program, p4info = compiled(test.with_suffix(".p4"), kept)
    if not program.exists():
        return "not compiled by p4c", 0, ""
    device = Device()
    info = p4i.P4Info()
    try:
        if p4info.exists():
            config = load_config(program, p4info)
            device.set_pipeline(_COMMIT, config)
            info = config.p4info
        else:
            device.run_program(program.read_bytes())
    except (SwitchError, RequestError) as error:
        return "refused", 0, str(error)
    try:
        return "right", Player(device, info).play(test.read_text()), ""
    except WrongError as error:
        return "wrong", 0, str(error)


def main() -> int:
    """Print each test that is not right, and the totals. Fail if any is wrong."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds .stf files, each beside its .p4 file")
    parser.add_argument("names", nargs="*", help="run only these tests")
    parser.add_argument("--keep", type=Path, help="a folder that keeps p4c's output between runs")
    options = parser.parse_args()
    tests = v1model_tests(options.folder)
    tests = [test for test in tests if not options.names or test.stem in options.names]
    if not tests:
        parser.error(f"{options.folder} has no such tests for v1model")
    outcomes: Counter[str] = Counter()
    frames = []
    with tempfile.TemporaryDirectory() as scratch:
        kept = options.keep or Path(scratch)
        kept.mkdir(parents=True, exist_ok=True)
        for test in tests:
            outcome, compared, remark = judge(test, kept)
            outcomes[outcome] += 1
            if outcome == "right":
                frames.append(compared)
            else:
                print(f"{test.stem}: {outcome}. {remark}", flush=True)
    print(f"{len(tests)} tests:", ", ".join(f"{outcomes[name]} {name}" for name in _OUTCOMES))
    print(f"{sum(frames)} frames were compared; {frames.count(0)} right tests compare none")
    return 1 if outcomes["wrong"] else 0


if __name__ == "__main__":
    sys.exit(main())
