"""Reads a controller's scenario as its options say, for the controller and for `diff`."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from splitway.cli.loading import load_live, scale_for
from splitway.controller.factory import with_plan
from splitway.errors import InputError
from splitway.formats.exports.frr import sdn_nodes_beside_frr
from splitway.lab.state import LabState
from splitway.model.choices import Legacy
from splitway.model.scenario import Scenario

logger = logging.getLogger(__name__)


@dataclass
class _Loading:
    """How a running controller reads its scenario. It names no file."""

    seed: int
    legacy: Legacy
    scale: float | None
    lab: LabState | None
    controller: str | None
    has_programs: bool
    file_options: list[str]


@dataclass
class ScenarioLoader:
    """Reads the scenario as the options say, at the start and at every reload."""

    source: str
    seed: int
    plan: Path | None = None
    legacy: Legacy = Legacy.SWITCHES
    link_rate: str | None = None
    lab_state: Path | None = None
    program: Path | None = None
    controller: str | None = None
    plugins: Sequence[Path] | None = None
    """They have been run by now."""
    # Fixed at the start, so that an edit of one link rescales no other.
    _scale: float | None = None
    _lab: LabState | None = None
    _has_programs: bool = False
    _first: Scenario | None = None

    def has_programs(self) -> bool:
        """Read the scenario for the first call, and say whether it has programs of the user's."""
        self._first = self._read()
        self._has_programs = bool(self._first.programs)
        return self._has_programs

    def __call__(self) -> Scenario:
        """The scenario as the file is now."""
        scenario = self._first or self._read()
        self._first = None
        if bool(scenario.programs) != self._has_programs:
            cause = "a change between Splitway's pipeline and a program needs a restart"
            raise InputError(self.source, cause)
        return scenario

    def loading(self) -> dict[str, Any]:
        """What `follow` needs to read as this loader would, as plain values."""
        lab = self._lab and replace(self._lab, host_namespaces={})
        loading = _Loading(
            seed=self.seed,
            legacy=self.legacy,
            scale=self._scale,
            lab=lab,
            controller=self.controller,
            has_programs=self._has_programs,
            file_options=self._file_options(),
        )
        plain: dict[str, Any] = TypeAdapter(_Loading).dump_python(loading, mode="json")
        return plain

    def follow(self, plain: Mapping[str, Any]) -> None:
        """Read from now on as a reload of another loader would, given its `loading`."""
        loading = TypeAdapter(_Loading).validate_python(plain)
        for option in sorted(set(loading.file_options) ^ set(self._file_options())):
            if option in loading.file_options:
                raise InputError(option, "the controller was started with this; give it here too")
            raise InputError(option, "the controller was started without it, so a reload has none")
        self.seed = loading.seed
        self.legacy = loading.legacy
        self.controller = loading.controller
        self._scale = loading.scale
        self._lab = loading.lab
        self._has_programs = loading.has_programs

    def _file_options(self) -> list[str]:
        given = {"--plan": self.plan, "--program": self.program, "--plugin": self.plugins}
        return [option for option, path in given.items() if path]

    def _read(self) -> Scenario:
        scenario = load_live(
            self.source, self.seed, self.plan, program=self.program, controller=self.controller
        )
        if self.legacy is Legacy.FRR:
            scenario = with_plan(scenario)
            _require_runs_beside_frr(scenario)
        self._scale = self._scale or scale_for(scenario, self.link_rate)
        for note in scenario.site.assumptions:
            logger.info("%s", note)
        if self.lab_state:
            self._lab = LabState.read(self.lab_state)
        return self._lab.applied_to(scenario) if self._lab else scenario.scaled(self._scale)


def _require_runs_beside_frr(scenario: Scenario) -> None:
    """Refuse a scenario whose plan cannot be shared with real routers."""
    sdn_nodes_beside_frr(scenario)
