"""`splitway export`."""

from pathlib import Path
from typing import Annotated

import typer

from splitway.cli.options import (
    LinkRateOption,
    PlanOption,
    PluginOption,
    ScenarioArgument,
    SeedOption,
)
from splitway.errors import InputError


def export(
    scenario: ScenarioArgument = "sndlib/geant",
    tutorials: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write an exercise for the P4 tutorials.")
    ] = None,
    frr: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the weights as FRR's OSPF costs.")
    ] = None,
    plan: PlanOption = None,
    link_rate: LinkRateOption = None,
    plugins: PluginOption = None,
    seed: SeedOption = 0,
) -> None:
    """Hand a plan over to other tools.

    Example: splitway export topo/hybrid.yaml --frr frr
    """
    from splitway.cli import output
    from splitway.cli.loading import load, scale_for_emulation, without_programs
    from splitway.controller.factory import initial_configs
    from splitway.formats.exports.files import write_folder
    from splitway.formats.exports.frr import frr_files, ospf_weights
    from splitway.formats.exports.tutorials import exercise_files
    from splitway.notes import Notes

    if not (tutorials or frr):
        raise InputError("export", "say what to write, with --tutorials DIR or --frr DIR")
    loaded = without_programs(load(scenario, seed, link_rate, plan=plan), "export")
    notes = Notes()
    # Made first, so that nothing is written if they are refused.
    configurations = frr_files(loaded.site, ospf_weights(loaded, notes)) if frr else {}
    if tutorials:
        if not link_rate:
            loaded = loaded.scaled(scale_for_emulation(loaded))
        write_folder(tutorials, exercise_files(loaded, initial_configs(loaded), notes))
        output.say(f"Wrote {tutorials}. In the tutorials' exercises/ folder, `make run` starts it.")
    if frr:
        write_folder(frr, configurations)
        output.say(f"Wrote {frr}, with a configuration for each of {len(configurations)} routers.")
    output.note_all(notes)
