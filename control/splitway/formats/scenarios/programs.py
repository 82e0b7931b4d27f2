"""The keys of a scenario that put the user's own programs on its switches."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

from pydantic import Field, model_validator

from splitway.algorithms.plugins.registry import CONTROLLERS
from splitway.errors import InputError
from splitway.formats.files.document import Document, Place
from splitway.formats.numbering import SwitchNumber
from splitway.model.events import DrainEvent
from splitway.model.programs import ProgramSetup, SwitchSetup
from splitway.model.scenario import Scenario
from splitway.model.settings.base import Name, Settings
from splitway.model.settings.connections import Address, DeviceId, Endpoint
from splitway.model.settings.programs import CpuPort, PriorityQueues
from splitway.notes import Notes

_NEEDS_PROGRAM = "this is for a P4 program of your own; name one with `program:` or --program"
_FOR_OUR_PIPELINE = ("policy", "plan", "profile", "routes")


class SwitchSection(Settings):
    """Which switch a node is, where that is, and what it runs."""

    number: SwitchNumber | None = None
    address: Address | None = None
    device_id: DeviceId = 0
    program: Name | None = None
    entries: Name | None = None
    cpu_port: CpuPort | None = None
    priority_queues: PriorityQueues | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_endpoint(cls, section: Any) -> Any:
        return dict(section) if isinstance(section, Endpoint) else section

    @model_validator(mode="after")
    def _check_address(self) -> Self:
        if not self.address and not self.model_fields_set.isdisjoint(Endpoint.model_fields):
            raise ValueError("the key address is missing")
        return self


class SwitchKeys(Settings):
    """The key that both the network and the programs draw on."""

    switches: dict[Name, SwitchSection] = Field(default_factory=dict)


class ProgramKeys(SwitchKeys):
    """The part of a scenario's file that is about its switches."""

    program: Name | None = None
    controller: Name | None = None
    cpu_port: CpuPort | None = None
    priority_queues: PriorityQueues | None = None

    @property
    def endpoints(self) -> Mapping[str, Endpoint]:
        """Those that the file gives."""
        return {
            node: Endpoint(address=switch.address, device_id=switch.device_id)
            for node, switch in self.switches.items()
            if switch.address
        }

    @property
    def names_program(self) -> bool:
        """Whether any switch is given a program."""
        return bool(self.program) or any(switch.program for switch in self.switches.values())

    def setup(self, folder: Path, network_file: Path | None) -> ProgramSetup:
        """These keys, with their files counted from `folder`."""
        switches = {
            node: SwitchSetup(
                folder / switch.program if switch.program else None,
                (folder / switch.entries,) if switch.entries else (),
                switch.cpu_port,
                switch.priority_queues,
            )
            for node, switch in self.switches.items()
        }
        return ProgramSetup(switches, self.cpu_port, self.priority_queues, network_file)


def refuse_program_keys(document: Document, given: ProgramKeys, controller: str | None) -> None:
    """Raise for a key that means nothing, as there is no program."""
    if controller:
        raise InputError(f"the controller {controller}", _NEEDS_PROGRAM)
    sections: dict[tuple[str, ...], Settings] = {(): given}
    sections |= {("switches", node): switch for node, switch in given.switches.items()}
    for within, section in sections.items():
        for key in ("controller", "entries", "cpu_port", "priority_queues"):
            if key in section.model_fields_set:
                place: Place = (*within, key)
                raise document.error(place, _NEEDS_PROGRAM)


def checked_controller(document: Document, given: ProgramKeys, name: str | None) -> str | None:
    """The name of the controller: `name`, or else the scenario's. Raises if none has it."""
    chosen = name or given.controller
    if chosen and chosen not in CONTROLLERS:
        cause = CONTROLLERS.unknown(chosen)
        raise InputError("controller", cause) if name else document.error(["controller"], cause)
    return chosen


def notes_on_unused_keys(given: ProgramKeys) -> Notes:
    """Notes on the keys that are about Splitway's own pipeline."""
    notes = Notes()
    unused = [key for key in _FOR_OUR_PIPELINE if key in given.model_fields_set]
    notes.name("the program runs without the scenario's {names}, meant for Splitway's own", *unused)
    return notes


def under_program(scenario: Scenario, program: Path | None, notes: Notes) -> Scenario:
    """The scenario with this program on the switches that have none of their own.

    Its assumptions gain the `notes`, and those that reading the programs adds to them.
    """
    from splitway.formats.programs.assignment import assign_programs  # which imports gRPC

    site = scenario.site
    if site.flows:
        raise InputError(site.network.name, "a placement's flows need Splitway's own pipeline")
    if site.drained or any(isinstance(event, DrainEvent) for event in scenario.events):
        cause = "this needs Splitway's own pipeline, since a program's entries choose its paths"
        raise InputError(site.network.name, cause, place="drained")
    programs = assign_programs(site, scenario.program_setup, program, notes)
    site = replace(site, assumptions=tuple(dict.fromkeys((*site.assumptions, *notes))))
    return replace(scenario, site=site, programs=programs)
