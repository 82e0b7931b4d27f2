"""`splitway export`."""

from pathlib import Path
from typing import Annotated

import typer

from splitway.cli.options import LinkRateOption, ScenarioArgument, SeedOption


def export(
    tutorials: Annotated[
        Path, typer.Option(metavar="DIR", help="Write an exercise for the P4 tutorials.")
    ],
    scenario: ScenarioArgument = "sndlib/geant",
    link_rate: LinkRateOption = None,
    seed: SeedOption = 0,
) -> None:
    """Hand a plan over to other tools.

    Example: splitway export topo/diamond.yaml --tutorials tutorials/exercises/splitway
    """
    from splitway.cli import output
    from splitway.cli.loading import load_for_emulation
    from splitway.controller.factory import initial_configs
    from splitway.exports.files import write_folder
    from splitway.exports.tutorials import exercise_files

    loaded, _ = load_for_emulation(scenario, seed, link_rate)
    write_folder(tutorials, exercise_files(loaded.site, initial_configs(loaded)))
    output.say(f"Wrote {tutorials}. In the tutorials' exercises/ folder, `make run` starts it.")
