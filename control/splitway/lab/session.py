"""One run of the lab: starts the network, FRR, the controller and the scenario's events."""

import contextlib
import logging
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from splitway.formats.exports.frr import frr_files
from splitway.lab import emulation, routers, signals
from splitway.lab.controller_process import ControllerProcess
from splitway.lab.namespaces import Namespace
from splitway.lab.programs import build_exercise, load_and_leave
from splitway.lab.state import LabState
from splitway.lab.switches import describe
from splitway.lab.timeline import Timeline
from splitway.model.choices import SwitchKind
from splitway.model.scenario import Scenario
from splitway.model.settings.connections import Endpoint


@dataclass(frozen=True)
class LabSetup:
    """What a lab is started with."""

    scenario: Scenario  # with `state` applied
    state: LabState
    reload_scenario: Callable[[], Scenario]
    endpoints: Mapping[str, Endpoint]  # of the P4 switches; any other node is a router
    switch_kind: SwitchKind
    has_frr: bool
    controller_arguments: Sequence[str] | None  # None if the user brings the controller
    http_address: tuple[str, int]
    recording: emulation.Recording
    seed: int


@contextlib.contextmanager
def running_lab(setup: LabSetup, note: Callable[[str], None]) -> Iterator[tuple[Any, Timeline]]:
    """Yield the running Mininet and its timeline. No signal interrupts the clean-up afterwards."""
    logging.getLogger(Timeline.__module__).setLevel(logging.INFO)
    signals.exit_on_signals()
    with contextlib.ExitStack() as cleanup:
        try:
            yield _start(setup, note, cleanup)
        finally:
            signals.ignore_signals()


def _start(
    setup: LabSetup, note: Callable[[str], None], cleanup: contextlib.ExitStack
) -> tuple[Any, Timeline]:
    scenario = setup.scenario
    endpoints = setup.endpoints
    ospf = _configure_ospf(scenario, cleanup) if setup.has_frr else None
    net = cleanup.enter_context(
        emulation.emulate(
            scenario.site, endpoints, setup.switch_kind, setup.recording, ospf, scenario.programs
        )
    )
    wiring = scenario.site.wiring
    setup.state.host_namespaces = {
        host.name: Namespace.of(net[host.name].pid) for host in wiring.hosts
    }
    setup.state.host_mtu = wiring.host_mtu
    controller = _start_controller(setup, ospf, cleanup)
    if scenario.programs and not controller:
        load_and_leave(scenario.programs, endpoints)
        for text in build_exercise(scenario):
            note(text)
    if controller:
        host, port = setup.http_address
        note(f"the live map is at http://{host}:{port}/")
    if ospf and (controller or not endpoints):
        routers.await_convergence(net.routers)
        note(f"{len(net.routers)} FRR daemons have all their neighbours")
    elif ospf:
        note(f"a controller needs --legacy frr --frr-folder {ospf.folder}")
    timeline = cleanup.enter_context(
        Timeline(net, scenario, setup.seed, controller, setup.state, setup.reload_scenario)
    )
    signals.reload_on_hangup(timeline.request_reload)
    count = "1 switch is" if len(endpoints) == 1 else f"{len(endpoints)} switches are"
    note(f"{count} running on {describe(setup.switch_kind)}")
    return net, timeline


def _configure_ospf(scenario: Scenario, cleanup: contextlib.ExitStack) -> emulation.Ospf | None:
    """FRR's configurations, with the plan's weights as costs, and a folder for its daemons."""
    if not scenario.plan:
        return None
    folder = cleanup.enter_context(tempfile.TemporaryDirectory(prefix="splitway-"))
    files = frr_files(scenario.site, scenario.plan.weights, is_quick=True)
    return emulation.Ospf(files, Path(folder))


def _start_controller(
    setup: LabSetup, ospf: emulation.Ospf | None, cleanup: contextlib.ExitStack
) -> ControllerProcess | None:
    """Start the controller, if one is wanted, and wait until it has programmed the switches."""
    if setup.controller_arguments is None or not setup.endpoints:
        return None
    arguments = list(setup.controller_arguments)
    if ospf:
        arguments = ["--legacy=frr", f"--frr-folder={ospf.folder}", *arguments]
    logs = setup.recording.logs
    log = logs / "controller.log" if logs else None
    controller = cleanup.enter_context(ControllerProcess(arguments, setup.state, log))
    controller.start()
    controller.wait_until_ready()
    return controller
