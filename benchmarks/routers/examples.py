"""`pingall` in every example, on each switch."""

import re
import tempfile
from pathlib import Path

from benchmarks.routers.running import run_lab
from splitway.cli.output import print_table
from splitway.lab.switches import present_kinds
from splitway.model.choices import SwitchKind
from splitway.pipeline.build import ROOT


def answered(scenario: Path, kind: SwitchKind) -> str:
    """The pings that were answered, such as 12/12."""
    plugin = f"--plugin={ROOT / 'topo/letflow.py'}"
    with tempfile.TemporaryDirectory() as folder:
        output = run_lab(Path(folder), [scenario, f"--switch={kind}", plugin], ["pingall 2"])
    found = re.search(r"\((\d+/\d+) received", output)
    return found[1] if found else output.splitlines()[-1]


def main() -> None:
    """Print a row for each example."""
    examples = sorted((*ROOT.glob("topo/*.yaml"), ROOT / "topo/topology.json"))
    rows = ([path.name, *(answered(path, kind) for kind in present_kinds())] for path in examples)
    print_table(("Example", *present_kinds()), rows)


if __name__ == "__main__":
    main()
