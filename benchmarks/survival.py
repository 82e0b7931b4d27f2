"""Plans with and without `--survive links`, each then assessed as a saved plan."""

import tempfile
from pathlib import Path

from benchmarks.measure import run_command
from splitway.cli.output import print_table

NETWORKS = ("sndlib/geant", "sndlib/germany50", "sndlib/janos-us-ca")
SEEDS = range(3)


def gaps(network: str, seed: int, *options: str) -> tuple[float, float, float]:
    """Above their optimums: the worst failure and the whole network. Then the seconds."""
    with tempfile.TemporaryDirectory() as folder:
        saved = str(Path(folder, "plan.json"))
        arguments = "--sdn=30%", "--time-limit=30", f"--seed={seed}", f"--output={saved}"
        plan, seconds, _ = run_command("plan", network, *arguments, *options)
        cases = run_command("assess", saved, "--failures=links")[0]["cases"]
    worst, optimum = (max(case[key] for case in cases) for key in ("mlu", "optimum"))
    return worst / optimum - 1, plan["gap"], seconds


def main() -> None:
    """Print the worst over the seeds."""
    rows = []
    for network in NETWORKS:
        for options in ((), ("--survive=links",)):
            worst, whole, seconds = map(
                max, zip(*(gaps(network, n, *options) for n in SEEDS), strict=True)
            )
            rows.append(
                [network, *(options or [""]), f"{worst:.2%}", f"{whole:.2%}", f"{seconds:.1f}"]
            )
    print_table(("Network", "", "Worst failure", "Whole network", "s"), rows, left=2)


if __name__ == "__main__":
    main()
