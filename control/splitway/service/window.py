"""A running controller over HTTP, read-only: `/metrics`, `/status` and `/trace`."""

import asyncio
import json
import logging
import threading
from dataclasses import asdict
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

from prometheus_client import CONTENT_TYPE_LATEST

from splitway.controller.trace import failed_links, flow_between, trace
from splitway.errors import InputError
from splitway.service.daemon import Daemon
from splitway.service.metrics import metrics_text
from splitway.service.snapshot import take_snapshot

_RETRY_AFTER = 1.0

_Answer = tuple[HTTPStatus, str, bytes]

logger = logging.getLogger(__name__)


async def serve_window(daemon: Daemon, address: tuple[str, int]) -> None:
    """Serve until cancelled. A standby waits for the port, which the primary may have."""
    loop, one_at_a_time = asyncio.get_running_loop(), threading.Lock()

    class Handler(BaseHTTPRequestHandler):
        timeout = 5

        def do_GET(self) -> None:
            with one_at_a_time:  # so that requests cannot crowd out the rounds
                answer = asyncio.run_coroutine_threadsafe(_answer(daemon, self.path), loop)
                status, kind, body = answer.result()
            self.send_response(status)
            self.send_header("Content-Type", kind)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_: object) -> None:
            pass

    server, has_warned = None, False
    while server is None:
        try:
            server = ThreadingHTTPServer(address, Handler)
        except OSError as error:
            if not has_warned:
                logger.warning("no metrics at %s:%d for now: %s", *address, error.strerror)
            has_warned = True
            await asyncio.sleep(_RETRY_AFTER)
    server.timeout = 0
    with server:
        loop.add_reader(server.fileno(), server.handle_request)
        try:
            await loop.create_future()
        finally:
            loop.remove_reader(server.fileno())


async def _answer(daemon: Daemon, target: str) -> _Answer:
    url, fabric = urlsplit(target), daemon.fabric
    if url.path == "/metrics":
        snapshot = await take_snapshot(fabric) if fabric else None
        text = await asyncio.to_thread(metrics_text, snapshot, dict(daemon.round_times))
        return HTTPStatus.OK, CONTENT_TYPE_LATEST, text
    if url.path not in ("/status", "/trace"):
        return _as_json(HTTPStatus.NOT_FOUND, {"error": "try /metrics, /status or /trace"})
    if fabric is None:
        return _as_json(
            HTTPStatus.SERVICE_UNAVAILABLE, {"error": "this controller is not in charge"}
        )
    if url.path == "/status":
        return _as_json(HTTPStatus.OK, await take_snapshot(fabric))
    try:
        failures = (value for key, value in parse_qsl(url.query) if key == "fail")
        question = {key: value for key, value in parse_qsl(url.query) if key != "fail"}
        async with fabric.lock:  # during a move, the switches do not have these entries yet
            dead = failed_links(fabric.site, failures) | fabric.detoured_links & fabric.dead_links
            steps = trace(fabric.site, fabric.configs, flow_between(fabric.site, question), dead)
    except InputError as error:
        return _as_json(HTTPStatus.BAD_REQUEST, {"error": str(error)})
    return _as_json(HTTPStatus.OK, {"steps": [asdict(step) for step in steps]})


def _as_json(status: HTTPStatus, content: object) -> _Answer:
    return status, "application/json", json.dumps(content).encode()
