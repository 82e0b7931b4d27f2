"""The HTTP pages of the controller of a user's programs.

They have the usual keys. Splitway does not know which counters a program has, so loads, splits
and drops are not measured.
"""

import asyncio
import contextlib
import time
from dataclasses import asdict
from http import HTTPStatus
from typing import Any
from urllib.parse import urlsplit

from prometheus_client import CONTENT_TYPE_LATEST

from splitway.controller.programs.controller import ProgramController
from splitway.model.wiring import switch_names
from splitway.p4runtime.transport import SwitchUnavailableError
from splitway.service.http_server import Response, error_response, html_response, json_response
from splitway.service.live_map import LiveMap
from splitway.service.metrics import metrics_text
from splitway.service.program_daemon import ProgramDaemon
from splitway.service.rates import between
from splitway.service.snapshot import CLOCK, Snapshot, problem_rows

_NO_TRACE = "the switches run a program of your own; `splitway trace --program` follows a packet"
_NO_DEMANDS = (
    "the demands cannot be measured under a program of your own, whose counters are unknown"
)


class ProgramPages:
    """Routes each request by its path."""

    def __init__(self, daemon: ProgramDaemon) -> None:
        self._daemon = daemon
        self._map: LiveMap | None = None

    async def respond(self, target: str) -> Response:
        """The answer to a GET."""
        try:
            url = urlsplit(target)
        except ValueError as error:
            return error_response(HTTPStatus.BAD_REQUEST, f"this is no URL: {error}")
        if url.path == "/":
            live_map = await self._live_map()
            return html_response(live_map.page())
        if url.path == "/trace":
            return error_response(HTTPStatus.BAD_REQUEST, _NO_TRACE)
        if url.path == "/demands":
            return error_response(HTTPStatus.BAD_REQUEST, _NO_DEMANDS)
        if url.path not in ("/status", "/metrics", "/map"):
            return error_response(HTTPStatus.NOT_FOUND, "try /, /metrics or /status")
        controller = self._daemon.controller
        snapshot = await self._snapshot(controller) if controller else None
        if url.path == "/metrics":
            return Response(HTTPStatus.OK, CONTENT_TYPE_LATEST, metrics_text(snapshot, {}))
        if snapshot is None:
            cause = "this controller is not in charge"
            return error_response(HTTPStatus.SERVICE_UNAVAILABLE, cause)
        if url.path == "/status":
            return json_response(HTTPStatus.OK, snapshot)
        live_map = await self._live_map()
        return html_response(live_map.part(between(snapshot, snapshot), [], _NO_TRACE))

    async def _live_map(self) -> LiveMap:
        site = self._daemon.scenario.site
        if not self._map or self._map.site is not site:
            self._map = await asyncio.to_thread(LiveMap, site)
        return self._map

    async def _snapshot(self, controller: ProgramController) -> Snapshot:
        names = switch_names(controller.site.network)
        rows = (_switch_row(controller, node, name) for node, name in names.items())
        switches = await asyncio.gather(*rows)
        recorded = dict(self._daemon.recorded)  # which the plug-in's thread adds to
        return {
            "time": time.monotonic(),
            "clock": CLOCK,
            **problem_rows(dict(controller.problems), names),
            "entries_written": controller.written,
            "links": [_link_row(controller, index) for index in range(len(controller.capacities))],
            "splits": [],
            "single_paths": [],
            "hops_left_out": 0,
            "switches": switches,
            "controller": controller.scenario.controller,
            "recorded": {name: asdict(tally) for name, tally in recorded.items()},
        }


def _link_row(controller: ProgramController, index: int) -> dict[str, Any]:
    link = controller.site.network.links[index]
    port, _ = controller.site.wiring.link_ports[index]
    fault = None
    if index in controller.dead_links:
        fault = "dead" if index in controller.cut_links else "switch down"
    return {
        "src": link.src,
        "dst": link.dst,
        "port": port,
        "capacity": controller.capacities[index],
        "up": fault is None,
        "fault": fault,
        "time": time.monotonic(),
        **dict.fromkeys(("detoured", "offered", "watched"), False),
        **dict.fromkeys(("loss", "bytes", "alarms", "pauses", "detoured_packets")),
    }


async def _switch_row(controller: ProgramController, node: str, name: str) -> dict[str, Any]:
    session = controller.sessions[node]
    tables = {}
    if session.is_up:
        with contextlib.suppress(SwitchUnavailableError):
            tables = await session.table_use()
    return {
        "node": node,
        "name": name,
        "legacy": False,
        "up": node not in controller.down,
        "profile": None,
        "program": session.program.program.name,
        "labels": [],
        "tables": tables,
        "drops": {},
    }
