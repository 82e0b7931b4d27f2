"""Tells beforehand whether the embedded switch can run the user's programs and entries."""

from collections.abc import Mapping

from finsy.proto import p4r

from softswitch.causes import Detail
from softswitch.device import Device
from softswitch.errors import SwitchError
from softswitch.p4runtime.status import RequestError
from softswitch.program import load_program
from splitway.controller.programs.session import pipeline_config, refused_entry
from splitway.errors import InputError
from splitway.model.programs import SwitchProgram
from splitway.p4runtime.transport import refusal


def require_supported(
    programs: Mapping[str, SwitchProgram], detail: Detail = Detail.CAUSES
) -> None:
    """Raise for a program that it refuses. The machine code of the others is then in its cache."""
    for program in dict.fromkeys(switch.program for switch in programs.values()):
        try:
            load_program(program.bmv2_json, detail)
        except SwitchError as error:
            raise InputError(program.name, f"{error}; the lab can run it on BMv2") from None


def require_entries_taken(programs: Mapping[str, SwitchProgram]) -> None:
    """Raise for an initial entry that a switch would refuse, as when its table is full.

    Nothing is known of the entries of a program that only BMv2 can run.
    """
    device = Device()
    device.detail = Detail.CAUSES  # as in a simulation, so that the machine code is shared
    commit = p4r.SetForwardingPipelineConfigRequest.VERIFY_AND_COMMIT
    for node, switch in programs.items():
        if not switch.entries:
            continue
        try:
            device.set_pipeline(commit, pipeline_config(switch))
        except RequestError:
            continue
        errors = device.entities.write_encoded(b"".join(entry.update for entry in switch.entries))
        for entry, error in zip(switch.entries, errors, strict=True):
            if error:
                raise refused_entry(node, entry, refusal(error.code, str(error)))
