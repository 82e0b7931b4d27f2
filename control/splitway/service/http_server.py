"""An HTTP server for GET requests, which knows nothing of the pages that it serves.

It reads and writes in threads, so that no client can hold up the controller's event loop.
"""

import asyncio
import concurrent.futures
import contextlib
import json
import logging
import threading
from collections.abc import Callable, Coroutine
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any, NamedTuple


class Response(NamedTuple):
    """What a request gets."""

    status: HTTPStatus
    content_type: str
    body: bytes


_Pages = Callable[[str], Coroutine[Any, Any, Response]]

_RETRY_AFTER = 1.0
_CLIENT_TIMEOUT = 5
_STOPPING = Response(
    HTTPStatus.SERVICE_UNAVAILABLE, "application/json", b'{"error": "it is stopping"}'
)
_FAILED = Response(
    HTTPStatus.INTERNAL_SERVER_ERROR, "application/json", b'{"error": "see its log"}'
)

logger = logging.getLogger(__name__)


async def serve_pages(pages: _Pages, address: tuple[str, int]) -> None:
    """Serve what `pages` returns for each request's target, until cancelled."""
    loop = asyncio.get_running_loop()
    with await _listen(pages, address) as server:
        loop.add_reader(server.fileno(), server.handle_request)
        try:
            await loop.create_future()
        finally:
            loop.remove_reader(server.fileno())


async def _listen(pages: _Pages, address: tuple[str, int]) -> "_Server":
    """Bind the address. If it is taken, warn once and wait for it."""
    has_warned = False
    while True:
        try:
            return _Server(address, pages, asyncio.get_running_loop())
        except OSError as error:
            if not has_warned:
                logger.warning("no metrics at %s:%d for now: %s", *address, error.strerror)
            has_warned = True
            await asyncio.sleep(_RETRY_AFTER)


class _Server(ThreadingHTTPServer):
    timeout = 0

    def __init__(
        self, address: tuple[str, int], pages: _Pages, loop: asyncio.AbstractEventLoop
    ) -> None:
        super().__init__(address, _Handler)
        # A client may be gone again before it is accepted, and the loop must not wait for the next.
        self.socket.setblocking(False)
        self._pages = pages
        self._loop = loop
        self._one_at_a_time = threading.Lock()  # so that requests cannot crowd out the rounds

    def respond(self, target: str) -> Response:
        """Have the event loop make a page, and wait for it in the request's own thread."""
        with self._one_at_a_time:
            page = self._pages(target)
            try:
                future = asyncio.run_coroutine_threadsafe(page, self._loop)
            except RuntimeError:  # the loop has closed
                page.close()
                return _STOPPING
            try:
                return future.result()
            except concurrent.futures.CancelledError:
                return _STOPPING
            except Exception as error:
                logger.error("a request for %.80s failed: %r", target, error)
                return _FAILED


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    timeout = _CLIENT_TIMEOUT

    def handle(self) -> None:
        """A client may reset, close or stall at any point, and that is no fault of ours."""
        with contextlib.suppress(OSError):
            super().handle()

    def do_GET(self) -> None:
        response = self.server.respond(self.path)
        self.send_response(response.status)
        self.send_header("Content-Type", response.content_type)
        self.send_header("Content-Length", str(len(response.body)))
        self.send_header("Cache-Control", "no-store")
        self.end_headers()
        self.wfile.write(response.body)

    def log_message(self, *_: object) -> None:
        """Keep no access log."""


def html_response(markup: str) -> Response:
    """A page, or a part of one."""
    return Response(HTTPStatus.OK, "text/html; charset=utf-8", markup.encode(errors="replace"))


def json_response(status: HTTPStatus, content: object) -> Response:
    """Plain values as JSON."""
    return Response(status, "application/json", json.dumps(content).encode())


def error_response(status: HTTPStatus, cause: str) -> Response:
    """Why a request has no answer, as JSON."""
    return json_response(status, {"error": cause})
