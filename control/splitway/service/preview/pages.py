"""The pages `/scenario` and `/state`, from which `splitway diff` works in its own process.

They take nothing from a request, and only give what the controller has in memory.
"""

import asyncio
from collections.abc import Callable, Mapping
from dataclasses import replace
from http import HTTPStatus
from typing import Any

from splitway.model.scenario import Scenario
from splitway.service.daemon import Daemon
from splitway.service.http_server import Response, error_response
from splitway.service.preview.scenario_json import scenario_to_json
from splitway.service.preview.state import (
    NetworkState,
    state_of,
    state_to_json,
    state_under_programs,
)
from splitway.service.program_daemon import ProgramDaemon

PATHS = ("/scenario", "/state")

Loading = Callable[[], Mapping[str, Any]]
"""Gives, as plain values, how the controller's command reads a scenario."""


class StatePages:
    """Serves the `PATHS` for a daemon of either kind."""

    def __init__(self, daemon: Daemon | ProgramDaemon, loading: Loading) -> None:
        self._daemon = daemon
        self._loading = loading
        self._scenario: Scenario | None = None
        self._scenario_json = b""

    async def respond(self, path: str) -> Response:
        """The answer to a GET of one of the `PATHS`."""
        state = await self._state()
        if state is None:
            cause = "this controller is not in charge"
            return error_response(HTTPStatus.SERVICE_UNAVAILABLE, cause)
        if state.scenario is not self._scenario:
            arguments = state.scenario, state.conditions.first_port
            self._scenario_json = await asyncio.to_thread(scenario_to_json, *arguments)
            self._scenario = state.scenario
        body = self._scenario_json
        if path == "/state":
            state = replace(state, conditions=replace(state.conditions, loading=self._loading()))
            body = await asyncio.to_thread(state_to_json, state, body)
        return Response(HTTPStatus.OK, "application/json", body)

    async def _state(self) -> NetworkState | None:
        daemon = self._daemon
        if isinstance(daemon, ProgramDaemon):
            if not daemon.controller:
                return None
            down = daemon.controller.down
            return state_under_programs(daemon.scenario, daemon.first_port, down)
        fabric = daemon.fabric
        if not fabric:
            return None
        async with fabric.lock:  # as a reload does, so that no move is half made
            return state_of(fabric, daemon.deployment) if daemon.fabric is fabric else None
