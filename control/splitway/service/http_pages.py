"""A running controller over HTTP, read-only: the live map, `/metrics`, `/status` and `/trace`."""

import asyncio
import json
from dataclasses import asdict, replace
from http import HTTPStatus
from urllib.parse import parse_qsl, urlsplit

from prometheus_client import CONTENT_TYPE_LATEST

from splitway.controller.core.fabric import Fabric
from splitway.controller.forwarding.trace import Step, failed_links, flow_between, trace
from splitway.errors import InputError
from splitway.model.wiring import switch_names
from splitway.service.daemon import Daemon
from splitway.service.http_server import Answer, serve_pages
from splitway.service.live_map import LiveMap
from splitway.service.metrics import metrics_text
from splitway.service.sampler import Sampler

_BY_A_ROUTER = "OSPF; of several shortest paths, the router may hash to another"


async def serve_http(daemon: Daemon, address: tuple[str, int]) -> None:
    """Serve until cancelled. A standby waits for the port, which the primary may have."""
    window = _Window(daemon)
    async with asyncio.TaskGroup() as tasks:
        tasks.create_task(serve_pages(window.answer, address))
        tasks.create_task(window.sampler.run())


class _Window:
    def __init__(self, daemon: Daemon) -> None:
        self.sampler = Sampler(daemon)
        self._daemon = daemon
        self._map: LiveMap | None = None

    async def answer(self, target: str) -> Answer:
        try:
            url = urlsplit(target)
        except ValueError as error:
            return _as_json(HTTPStatus.BAD_REQUEST, {"error": f"this is no URL: {error}"})
        fabric = self._daemon.fabric
        if url.path == "/":
            return _as_html((await self._live_map()).page())
        if url.path == "/metrics":
            snapshot = await self.sampler.snapshot(fabric) if fabric else None
            text = await asyncio.to_thread(metrics_text, snapshot, dict(self._daemon.round_times))
            return HTTPStatus.OK, CONTENT_TYPE_LATEST, text
        if url.path not in ("/status", "/trace", "/map"):
            return _as_json(HTTPStatus.NOT_FOUND, {"error": "try /, /metrics, /status or /trace"})
        if fabric is None:
            return _unavailable("this controller is not in charge")
        if url.path == "/status":
            return _as_json(HTTPStatus.OK, await self.sampler.snapshot(fabric))
        if url.path == "/map":
            return await self._map_part(fabric, url.query)
        try:
            steps = [asdict(step) for step in await _steps(fabric, url.query)]
        except InputError as error:
            return _as_json(HTTPStatus.BAD_REQUEST, {"error": str(error)})
        return _as_json(HTTPStatus.OK, {"steps": steps, "names": switch_names(fabric.site.network)})

    async def _map_part(self, fabric: Fabric, query: str) -> Answer:
        drawer, state, history = await self._live_map(), self.sampler.latest, self.sampler.history
        if not state or self.sampler.fabric is not fabric or drawer.site is not fabric.site:
            return _as_html("<p>Measuring ...</p>")
        steps: list[Step] | str = []
        try:
            if {"src", "dst"} <= dict(parse_qsl(query)).keys():
                steps = await _steps(fabric, query)
        except InputError as error:
            steps = str(error)
        return _as_html(await asyncio.to_thread(drawer.part, state, list(history), steps))

    async def _live_map(self) -> LiveMap:
        if not self._map or self._map.site is not self._daemon.site:
            self._map = await asyncio.to_thread(LiveMap, self._daemon.site)
        return self._map


async def _steps(fabric: Fabric, query: str) -> list[Step]:
    failures = (value for key, value in parse_qsl(query) if key == "fail")
    question = {key: value for key, value in parse_qsl(query) if key != "fail"}
    async with fabric.lock:  # during a move, the switches do not have these entries yet
        dead = failed_links(fabric.site, failures) | fabric.detoured_links & fabric.dead_links
        steps = trace(fabric.site, fabric.configs, flow_between(fabric.site, question), dead)
    return [
        replace(step, split=_BY_A_ROUTER) if step.split and step.node in fabric.legacy else step
        for step in steps
    ]


def _unavailable(why: str) -> Answer:
    return _as_json(HTTPStatus.SERVICE_UNAVAILABLE, {"error": why})


def _as_html(markup: str) -> Answer:
    return HTTPStatus.OK, "text/html; charset=utf-8", markup.encode(errors="replace")


def _as_json(status: HTTPStatus, content: object) -> Answer:
    return status, "application/json", json.dumps(content).encode()
