"""`assess` beside the simulator and beside pyNTM, and its time on large networks."""

import argparse
import json
import logging
import random
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

import splitway
from benchmarks.measure import run_command
from splitway.cli.output import print_table
from splitway.controller.assessment.results import Case
from splitway.controller.factory import with_plan
from splitway.formats.scenarios.policies import under_policy
from splitway.model.events import ControllerEvent, Event, LinkEvent
from splitway.model.scenario import Scenario
from splitway.model.settings.traffic import TrafficSettings

NETWORKS = ("sndlib/geant", "sndlib/germany50")
FAILURES_SAMPLED = 3

_FULLEST = 0.85  # so that queues lose nothing
_WARMUP = 1.5
_SECONDS = 3.0


def errors(scenario: Scenario, case: Case, packets: int, seed: int) -> tuple[float, float]:
    """The assessed MLU's relative error after a failure, with the controller down and with it up.

    The links are made so fast that the busiest carries about that many packets, and none overflows.
    Backups depend on the room that links have, so that network is assessed anew.
    """
    traffic = TrafficSettings(warmup=_WARMUP, duration=_WARMUP + _SECONDS)
    factor = packets * traffic.segment * 8e-6 / _SECONDS / float(case.loads.max())
    headroom = max(case.detour_mlu, case.mlu, _FULLEST) / _FULLEST
    scaled = replace(with_plan(scenario).scaled(factor), traffic=traffic)
    scaled = scaled.with_capacities(
        {n: link.capacity * headroom for n, link in enumerate(scaled.site.network.links)}
    )
    cut = LinkEvent(0.2, case.name, tuple(case.dead_links), is_up=False)

    def simulated_mlu(*events: Event) -> float:
        return splitway.simulate(replace(scaled, events=events), seed=seed).measured_mlu

    before = simulated_mlu(ControllerEvent(0.1, is_up=False), cut)
    after = simulated_mlu(cut)
    reassessed = splitway.assess(scaled, failures="links").cases
    (same,) = (other for other in reassessed if other.name == case.name)
    return abs(before / same.detour_mlu - 1), abs(after / same.mlu - 1)


def against_the_simulator(name: str, method: str) -> list[str]:
    """The largest errors, on the worst failure of a link, and on others that are drawn."""
    scenario = with_plan(under_policy(splitway.load_scenario(name), method))
    worst, *others = splitway.assess(scenario, failures="links").cases
    cases = [worst, *random.Random(0).sample(others, FAILURES_SAMPLED)]
    found = [errors(scenario, case, 40_000, seed) for seed, case in enumerate(cases)]
    return [name, method, *(f"{error:.1%}" for error in np.max(found, axis=0))]


def against_pyntm(name: str, python: Path) -> list[str]:
    """Every link's load under ECMP, after the failure of each link."""
    scenario = under_policy(splitway.load_scenario(name), "ecmp")
    cases = splitway.assess(scenario, failures="links").cases
    site = scenario.site
    task = {
        "links": [[link.src, link.dst, link.weight] for link in site.network.links],
        "opposite": [site.opposite[n] for n in range(len(site.network.links))],
        "demands": [[*pair, rate] for pair, rate in site.demands.items()],
        "failures": [min(case.dead_links) for case in cases],
    }
    script = Path(__file__).with_name("pyntm_loads.py")
    answer = subprocess.check_output([python, "-I", script], input=json.dumps(task), text=True)
    theirs = np.array(json.loads(answer.splitlines()[-1]))
    ours = [case.loads for case in cases]
    return [name, str(len(cases)), f"{np.abs(theirs - ours).max() / theirs.max():.1e}"]


def timed(*arguments: str) -> list[str]:
    """The time and the memory of the whole command, for every link."""
    result, seconds, megabytes = run_command("assess", *arguments, "--failures=links")
    return [
        Path(arguments[0]).stem,
        str(len(result["cases"])),
        f"{seconds:.1f}",
        f"{megabytes:.0f}",
    ]


def main() -> None:
    """Print one of the three tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["simulator", "pyntm", "time"])
    parser.add_argument("--repetita", type=Path, help="holds X.graph and X.0000.demands")
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    if options.part == "simulator":
        rows = [against_the_simulator(n, m) for n in NETWORKS for m in ("ecmp", "optimal", "sote")]
        print_table(("Network", "Method", "Worst error, before", "after"), rows, left=2)
    elif options.part == "pyntm":
        with tempfile.TemporaryDirectory() as folder:
            subprocess.check_call([sys.executable, "-m", "venv", folder])
            python = Path(folder, "bin/python")
            subprocess.check_call([python, "-m", "pip", "install", "--quiet", "pyNTM==5.0.0"])
            rows = [against_pyntm(name, python) for name in NETWORKS]
        print_table(("Network", "Failures", "Largest difference, of the largest load"), rows)
    else:
        names = ("Uunet", "rf6461_real_hard", "rf1239_real_hard") if options.repetita else ()
        stems = [options.repetita / name for name in names]
        large = [timed(f"{stem}.graph", f"--demands={stem}.0000.demands") for stem in stems]
        print_table(("Network", "Failures", "s", "MB"), [timed("sndlib/germany50"), *large])


if __name__ == "__main__":
    main()
