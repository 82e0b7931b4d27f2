"""The controller's read-only HTTP pages: the live map, metrics, status, demands and traces."""

import asyncio
import math
from dataclasses import asdict, replace
from http import HTTPStatus
from urllib.parse import parse_qsl, urlsplit

from prometheus_client import CONTENT_TYPE_LATEST

from splitway.controller.core.fabric import Fabric
from splitway.controller.forwarding.trace import Step, failed_links, flow_between, trace
from splitway.errors import InputError
from splitway.model.wiring import switch_names
from splitway.service.daemon import Daemon
from splitway.service.demand_meter import LONGEST_WAIT, DemandMeter
from splitway.service.http_server import (
    Response,
    error_response,
    html_response,
    json_response,
    serve_pages,
)
from splitway.service.live_map import LiveMap
from splitway.service.metrics import metrics_text
from splitway.service.preview.pages import PATHS, Loading, StatePages
from splitway.service.program_daemon import ProgramDaemon
from splitway.service.program_pages import ProgramPages
from splitway.service.sampler import Sampler
from splitway.service.snapshot_json import SnapshotEncoder

_SPLIT_BY_A_ROUTER = "OSPF; of several shortest paths, the router may hash to another"


async def serve_http(
    daemon: Daemon | ProgramDaemon, address: tuple[str, int], loading: Loading = dict
) -> None:
    """Serve until cancelled. A standby waits for the port, which the primary may have."""
    pages = ProgramPages(daemon) if isinstance(daemon, ProgramDaemon) else _Pages(daemon)
    state_pages = StatePages(daemon, loading)

    async def respond(target: str) -> Response:
        return await (state_pages if target in PATHS else pages).respond(target)

    async with asyncio.TaskGroup() as tasks:
        tasks.create_task(serve_pages(respond, address))
        if isinstance(pages, _Pages):
            tasks.create_task(pages.sampler.run())


class _Pages:
    """Routes each request by its path."""

    def __init__(self, daemon: Daemon) -> None:
        self.sampler = Sampler(daemon)
        self._daemon = daemon
        self._map: LiveMap | None = None
        self._encoder = SnapshotEncoder()

    async def respond(self, target: str) -> Response:
        try:
            url = urlsplit(target)
        except ValueError as error:
            return error_response(HTTPStatus.BAD_REQUEST, f"this is no URL: {error}")
        fabric = self._daemon.fabric
        if url.path == "/":
            live_map = await self._live_map()
            return html_response(live_map.page())
        if url.path == "/metrics":
            return await self._metrics(fabric)
        if url.path not in ("/status", "/trace", "/map", "/demands"):
            return error_response(HTTPStatus.NOT_FOUND, "try /, /metrics, /status or /trace")
        if fabric is None:
            cause = "this controller is not in charge"
            return error_response(HTTPStatus.SERVICE_UNAVAILABLE, cause)
        if url.path == "/status":
            return await self._status(fabric, url.query)
        if url.path == "/demands" and self._daemon.demand_meter:
            return await _demands_page(self._daemon.demand_meter, url.query)
        if url.path == "/map":
            return await self._map_part(fabric, url.query)
        return await _trace_page(fabric, url.query)

    async def _status(self, fabric: Fabric, query: str) -> Response:
        """A snapshot, with only the splits at the nodes that the query names, if it names any."""
        nodes = [value for key, value in parse_qsl(query) if key == "splits_at"]
        for node in nodes:
            if node not in fabric.configs:
                error = f"splits_at: the network has no node {node!r}"
                return error_response(HTTPStatus.BAD_REQUEST, error)
        snapshot = await self.sampler.snapshot(fabric, nodes or None)
        text = await asyncio.to_thread(self._encoder.encode, snapshot)
        return Response(HTTPStatus.OK, "application/json", text.encode())

    async def _metrics(self, fabric: Fabric | None) -> Response:
        snapshot = await self.sampler.snapshot(fabric) if fabric else None
        text = await asyncio.to_thread(metrics_text, snapshot, dict(self._daemon.round_times))
        return Response(HTTPStatus.OK, CONTENT_TYPE_LATEST, text)

    async def _map_part(self, fabric: Fabric, query: str) -> Response:
        """The part of the live map that the page fetches every second."""
        live_map = await self._live_map()
        state = self.sampler.latest
        if not state or self.sampler.fabric is not fabric or live_map.site is not fabric.site:
            return html_response("<p>Measuring ...</p>")
        steps: list[Step] | str = []
        try:
            if {"src", "dst"} <= dict(parse_qsl(query)).keys():
                steps = await _trace_steps(fabric, query)
        except InputError as error:
            steps = str(error)
        history = list(self.sampler.history)
        return html_response(await asyncio.to_thread(live_map.part, state, history, steps))

    async def _live_map(self) -> LiveMap:
        if not self._map or self._map.site is not self._daemon.site:
            self._map = await asyncio.to_thread(LiveMap, self._daemon.site)
        return self._map


async def _demands_page(meter: DemandMeter, query: str) -> Response:
    """The meter's running totals. `next_in` says for how many seconds it must go on counting."""
    try:
        next_in = float(dict(parse_qsl(query)).get("next_in", 0))
    except ValueError:
        next_in = math.nan
    if not 0 <= next_in <= LONGEST_WAIT:
        cause = f"next_in: expected seconds from 0 to {LONGEST_WAIT:g}"
        return error_response(HTTPStatus.BAD_REQUEST, cause)
    try:
        totals = await meter.totals(next_in)
    except InputError as error:
        return error_response(HTTPStatus.BAD_REQUEST, str(error))
    return await asyncio.to_thread(lambda: json_response(HTTPStatus.OK, totals.as_json()))


async def _trace_page(fabric: Fabric, query: str) -> Response:
    try:
        steps = [asdict(step) for step in await _trace_steps(fabric, query)]
    except InputError as error:
        return error_response(HTTPStatus.BAD_REQUEST, str(error))
    return json_response(
        HTTPStatus.OK, {"steps": steps, "names": switch_names(fabric.site.network)}
    )


async def _trace_steps(fabric: Fabric, query: str) -> list[Step]:
    """Trace the flow that a query describes, with the links that it names as failed."""
    failures = (value for key, value in parse_qsl(query) if key == "fail")
    question = {key: value for key, value in parse_qsl(query) if key != "fail"}
    async with fabric.lock:  # during a move, the switches do not have these entries yet
        dead = failed_links(fabric.site, failures) | (fabric.detoured_links & fabric.dead_links)
        steps = trace(fabric.site, fabric.configs, flow_between(fabric.site, question), dead)
    return [
        replace(step, split=_SPLIT_BY_A_ROUTER)
        if step.split and step.node in fabric.legacy
        else step
        for step in steps
    ]
