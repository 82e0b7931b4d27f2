"""The CPU and the memory that a simulated fat tree takes to start, against an earlier release."""

import argparse
import json
import tempfile
from pathlib import Path

from benchmarks.releases import RELEASE, THIS_TREE, release_tree, run_on
from splitway.formats.networks.fabrics import FatTree

_SCRIPT = Path(__file__).with_name("until_first_packet.py")
_METHODS = ("optimal", "ecmp")
_SMALLEST_K = 4


def write_fat_tree(folder: Path, k: int, method: str) -> Path:
    """A scenario whose edge switches have the hosts, with a drawn demand between each pair.

    The release has no `fat_tree`, so the links are written out, and each edge has one host.
    """
    tree = FatTree(kind="fat_tree", k=k, capacity=10_000)
    scenario = {
        "network": {"capacity": tree.capacity, "delay": "1 us", "links": list(tree.pairs())},
        "edges": [f"edge{number + 1}" for number in range(tree.tiers["edge"])],
        "policy": {"routing": {"method": method}},
        "traffic": {"duration": "1 ms", "warmup": 0},
    }
    path = folder / f"fat_tree_{k}_{method}.yaml"
    path.write_text(json.dumps(scenario))
    return path


def main() -> None:
    """Print a table with a row for each method."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-k", type=int, default=16, help="the ports of a switch")
    parser.add_argument("--methods", nargs="+", default=_METHODS)
    options = parser.parse_args()
    print(f"| method | CPU s, {RELEASE} | now | ratio | MB, {RELEASE} | now | ratio |")
    print("|---|---|---|---|---|---|---|", flush=True)
    with release_tree() as release, tempfile.TemporaryDirectory() as folder:
        for method in options.methods:
            warm_up = write_fat_tree(Path(folder), _SMALLEST_K, method)
            scenario = write_fat_tree(Path(folder), options.k, method)
            for tree in (release, THIS_TREE):
                # These fill the caches of machine code. A large plan takes kernels of its own.
                run_on(tree, _SCRIPT, warm_up)
                run_on(tree, _SCRIPT, scenario, method)
            before = run_on(release, _SCRIPT, scenario)
            now = run_on(THIS_TREE, _SCRIPT, scenario)
            print(
                f"| {method} | {before.cpu_seconds:.1f} | {now.cpu_seconds:.1f}"
                f" | {before.cpu_seconds / now.cpu_seconds:.1f}"
                f" | {before.peak_megabytes:,.0f} | {now.peak_megabytes:,.0f}"
                f" | {now.peak_megabytes / before.peak_megabytes:.2f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
