"""The CPU and the memory of adaptive rounds with 100 switches, against an earlier release.

The demands shift for a while, and then stay, so that there are quiet rounds too.
"""

import json
import statistics
import sys
import tempfile
from pathlib import Path

from benchmarks.releases import RELEASE, THIS_TREE, Measurement, release_tree, run_on
from benchmarks.scale.adaptive import CAPACITY, FLOWS, NETWORKS, SHIFT_EVERY, shifting_scenario
from splitway.cli.output import print_table, say
from splitway.model.events import DemandsEvent

SHIFTS = 4
STEADY_SECONDS = 10

_SCRIPT = Path(__file__).with_name("timed_rounds.py")


def write_scenario(folder: Path, name: str, shifts: int) -> Path:
    """A network under adaptive routing, with a first period of demands and then some shifts."""
    scenario = shifting_scenario(name)
    links = [
        {"from": link.src, "to": link.dst, "delay": link.delay, "one_way": True}
        for link in scenario.site.network.links
    ]
    events = [
        {"at": event.at, "demands": [[*pair, rate] for pair, rate in event.demands.items()]}
        for event in scenario.events[: shifts + 1]
        if isinstance(event, DemandsEvent)
    ]
    duration = SHIFT_EVERY * (shifts + 1) + STEADY_SECONDS
    content = {
        "network": {"capacity": CAPACITY, "links": links},
        "demands": events[0]["demands"],
        "events": events[1:],
        "policy": {"routing": "adaptive"},
        "traffic": {"duration": duration, "long_flows": FLOWS},
    }
    path = folder / f"{shifts}.yaml"
    path.write_text(json.dumps(content))
    return path


def figures(run: Measurement) -> dict[str, float]:
    """One tree's figures. The first period, in which the libraries load, is left out."""
    rounds = run.printed["rounds"]
    shifting = [each for each in rounds if 1 < each["at"] / SHIFT_EVERY <= SHIFTS + 1]
    moving = [each for each in shifting if each["has_moved"]]
    quiet = [each for each in rounds if each["at"] > SHIFT_EVERY and not each["written"]]
    return {
        "Mean round (CPU ms)": 1000 * statistics.fmean(each["seconds"] for each in shifting),
        "  without the switches": 1000 * statistics.fmean(each["controller"] for each in shifting),
        "A round that moves": 1000 * statistics.fmean(each["seconds"] for each in moving),
        "A quiet round": 1000 * statistics.median(each["seconds"] for each in quiet),
        "Entries written a round": statistics.fmean(each["written"] for each in shifting),
        f"Moves in {len(shifting)} rounds": len(moving),
        "Busiest link (%)": 100 * run.printed["mlu"],
        "Peak memory (MB)": run.peak_megabytes,
    }


def main(name: str = NETWORKS[-1]) -> None:
    """Print both trees' figures, and their ratios."""
    columns = []
    with release_tree() as release, tempfile.TemporaryDirectory() as folder:
        warm_up = write_scenario(Path(folder), "gabriel/50/0", shifts=1)  # for the caches
        scenario = write_scenario(Path(folder), name, SHIFTS)
        for tree in (release, THIS_TREE):
            run_on(tree, _SCRIPT, warm_up)
            columns.append(figures(run_on(tree, _SCRIPT, scenario)))
    before, now = columns
    rows = [
        (figure, f"{before[figure]:,.0f}", f"{value:,.0f}", f"{before[figure] / value:.1f}")
        for figure, value in now.items()
    ]
    print_table((name, RELEASE, "Now", "Ratio"), rows)
    say("The targets are a ratio of 10 for the mean round, and of 2 for memory.")


if __name__ == "__main__":
    main(*sys.argv[1:])
