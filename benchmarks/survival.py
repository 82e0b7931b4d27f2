"""Plans with and without `--survive links`, each then assessed as a saved plan."""

import tempfile
from pathlib import Path

from benchmarks.measure import run_command
from splitway.cli.output import print_table

NETWORKS = ("sndlib/geant", "sndlib/germany50", "sndlib/janos-us-ca")
SEEDS = range(3)


def gaps(network: str, seed: int, *options: str) -> tuple[float, float, float]:
    """The gaps to the optimum after the worst failure and with none, and the seconds to plan."""
    with tempfile.TemporaryDirectory() as folder:
        saved = str(Path(folder, "plan.json"))
        arguments = "--sdn=30%", "--time-limit=30", f"--seed={seed}", f"--output={saved}"
        plan, seconds, _ = run_command("plan", network, *arguments, *options)
        cases = run_command("assess", saved, "--failures=links")[0]["cases"]
    worst = max(case["mlu"] for case in cases)
    optimum = max(case["optimum"] for case in cases)
    return worst / optimum - 1, plan["gap"], seconds


def main() -> None:
    """Print the worst over the seeds."""
    rows = []
    for network in NETWORKS:
        for options in ((), ("--survive=links",)):
            by_seed = [gaps(network, seed, *options) for seed in SEEDS]
            worst, whole, seconds = (max(column) for column in zip(*by_seed, strict=True))
            figures = f"{worst:.2%}", f"{whole:.2%}", f"{seconds:.1f}"
            rows.append([network, " ".join(options), *figures])
    print_table(("Network", "", "Worst failure", "Whole network", "s"), rows, left=2)


if __name__ == "__main__":
    main()
