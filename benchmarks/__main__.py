"""`make bench`: every figure of docs/results.md, in its order. It takes over four hours."""

import argparse
import shlex
import subprocess
import sys
from pathlib import Path

from splitway.lab.prerequisites import LAB, LEGACY, examine
from splitway.lab.switches import BMV2
from splitway.pipeline.build import COMPILER


def commands(data: Path) -> dict[str, list[tuple[str, list[str | Path]]]]:
    """By section: each command, and the tools or files that it needs."""
    prefixes = data / "prefixes/ipasn_20140513.dat.gz"
    repetita = data / "repetita"
    series_files = ("network.yaml", "week1.csv.gz", "week2.csv.gz")
    series = [data / "abilene-series" / name for name in series_files]
    sizes = data / "flow-size/DCTCP_CDF.txt"
    samples = data / "p4c/testdata/p4_16_samples"
    htsim = data / "htsim_tcp"
    return {
        "demo": [("splitway demo", []), ("splitway demo --switch bmv2", [BMV2])],
        "switches": [
            ("benchmarks.switch.throughput ingress", [BMV2, COMPILER, LAB]),
            ("benchmarks.switch.throughput core", [BMV2, COMPILER, LAB]),
            ("benchmarks.switch.throughput egress", [BMV2, COMPILER, LAB]),
            ("benchmarks.switch.throughput embedded", [BMV2, COMPILER, LAB]),
            ("benchmarks.switch.instructions", [BMV2, COMPILER]),
            (f"benchmarks.switch.conformance {shlex.quote(str(samples))}", [COMPILER, samples]),
            ("benchmarks.diamond", [LAB]),
            ("benchmarks.idle_lab", [LAB]),
            ("benchmarks.flow_table", []),
        ],
        "routers": [
            ("benchmarks.routers.examples", [LAB]),
            ("benchmarks.routers.flood", [LAB]),
            ("benchmarks.routers.scan", [BMV2]),
            ("benchmarks.routers.hybrid", [LAB, LEGACY]),
        ],
        "simulator": [
            ("benchmarks.simulator", []),
            (f"benchmarks.simulator.htsim {shlex.quote(str(htsim))}", [htsim]),
            ("benchmarks.simulator.start", []),
            ("benchmarks.simulator.large", []),
            ("benchmarks.tcp_fidelity", [LAB]),
            ("benchmarks.simulator.dctcp", []),
        ],
        "masks": [
            ("splitway reproduce masks --full", []),
            (f"splitway reproduce masks --prefixes {shlex.quote(str(prefixes))}", [prefixes]),
            ("benchmarks.masks", []),
        ],
        "thr": [
            ("splitway reproduce thr --full", []),
            (f"benchmarks.leaf_spine {shlex.quote(str(sizes))}", [sizes]),
            ("benchmarks.balancer_round", [BMV2]),
        ],
        "labels": [("splitway reproduce labels", []), ("splitway reproduce labels --full", [])],
        "placement": [("splitway reproduce placement", []), ("benchmarks.placement", [])],
        "sote": [
            ("splitway reproduce sote --full", []),
            (f"benchmarks.searches {shlex.quote(str(repetita))}", [repetita]),
            (f"benchmarks.planning {shlex.quote(str(repetita))}", [repetita]),
        ],
        "series": [(f"benchmarks.series {shlex.join(map(str, series))}", [*series])],
        "failures": [
            ("benchmarks.survival", []),
            ("benchmarks.assessing simulator", []),
            ("benchmarks.assessing pyntm", []),
            (f"benchmarks.assessing time --repetita {shlex.quote(str(repetita))}", [repetita]),
        ],
        "reroute": [("benchmarks.reroute.simulated", []), ("benchmarks.reroute.lab", [BMV2, LAB])],
        "prefixes": [(f"benchmarks.prefixes {shlex.quote(str(prefixes))}", [BMV2, prefixes])],
        "inputs": [("benchmarks.limits", [])],
        "controller": [
            *((f"benchmarks.{name}", []) for name in ("recovery", "shifting", "scale")),
            ("benchmarks.scale.rounds", []),
            ("benchmarks.demands", [LAB]),
        ],
    }


def main() -> int:
    """Run the sections that are asked for, and skip with its reason what cannot run here."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=Path(), help="holds the public data")
    parser.add_argument("sections", nargs="*", help=f"some of {', '.join(commands(Path()))}")
    options = parser.parse_args()
    failures = 0
    known = commands(options.data)
    unknown = set(options.sections) - known.keys()
    if unknown:
        parser.error(f"there is no section {min(unknown)}")
    absent = [tool for tool in examine() if not tool.present]
    chosen = [entry for section in options.sections or known for entry in known[section]]
    for command, needs in chosen:
        print(f"\n== python -m {command}", flush=True)
        missing = [str(need) for need in needs if isinstance(need, Path) and not need.exists()]
        missing += [tool.name for tool in absent if tool.name in needs or tool.needed_for in needs]
        if missing:
            print(f"Skipped: it needs {', '.join(missing)}.")
        elif subprocess.call([sys.executable, "-m", *shlex.split(command)]) != 0:
            failures += 1
    return failures


if __name__ == "__main__":
    sys.exit(main())
