"""`splitway examples`."""

from pathlib import Path
from typing import Annotated

import typer


def examples(
    folder: Annotated[Path, typer.Argument(help="A new or empty folder.")] = Path("topo"),
) -> None:
    """Write the example scenarios, which a checkout already has in topo/.

    Example: splitway examples my-examples
    """
    from splitway.cli import output
    from splitway.formats.exports.files import write_folder
    from splitway.pipeline.build import ROOT

    files = {path.name: path.read_text("utf-8") for path in sorted(ROOT.glob("topo/*.*"))}
    write_folder(folder, files)
    output.say(f"Wrote {folder}: {', '.join(files)}")
