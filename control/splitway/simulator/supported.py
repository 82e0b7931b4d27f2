"""Tells before a run starts whether the embedded switch can run the user's programs."""

from collections.abc import Mapping

from softswitch.causes import Detail
from softswitch.errors import SwitchError
from softswitch.program import load_program
from splitway.errors import InputError
from splitway.model.programs import SwitchProgram


def require_supported(
    programs: Mapping[str, SwitchProgram], detail: Detail = Detail.CAUSES
) -> None:
    """Raise for a program that it refuses. The machine code of the others is then in its cache."""
    for program in dict.fromkeys(switch.program for switch in programs.values()):
        try:
            load_program(program.bmv2_json, detail)
        except SwitchError as error:
            raise InputError(program.name, f"{error}; the lab can run it on BMv2") from None
