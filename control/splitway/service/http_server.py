"""Serves GET requests from threads, so that no client can hold up the controller's event loop."""

import asyncio
import concurrent.futures
import contextlib
import logging
import threading
from collections.abc import Callable, Coroutine
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any

Answer = tuple[HTTPStatus, str, bytes]
"""A status, a content type and a body."""

_Pages = Callable[[str], Coroutine[Any, Any, Answer]]

_RETRY_AFTER = 1.0
_CLIENT_PATIENCE = 5
_STOPPING: Answer = (
    HTTPStatus.SERVICE_UNAVAILABLE,
    "application/json",
    b'{"error": "it is stopping"}',
)
_FAILED: Answer = HTTPStatus.INTERNAL_SERVER_ERROR, "application/json", b'{"error": "see its log"}'

logger = logging.getLogger(__name__)


async def serve_pages(pages: _Pages, address: tuple[str, int]) -> None:
    """Answer requests with `pages`, until cancelled. Waits for a port that is taken."""
    loop = asyncio.get_running_loop()
    server = None
    has_warned = False
    while server is None:
        try:
            server = _Server(address, pages, loop)
        except OSError as error:
            if not has_warned:
                logger.warning("no metrics at %s:%d for now: %s", *address, error.strerror)
            has_warned = True
            await asyncio.sleep(_RETRY_AFTER)
    with server:
        loop.add_reader(server.fileno(), server.handle_request)
        try:
            await loop.create_future()
        finally:
            loop.remove_reader(server.fileno())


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

    def answer(self, target: str) -> Answer:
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
    timeout = _CLIENT_PATIENCE

    def handle(self) -> None:
        """A client may reset, close or stall at any point, and that is no fault of ours."""
        with contextlib.suppress(OSError):
            super().handle()

    def do_GET(self) -> None:
        status, kind, body = self.server.answer(self.path)
        self.send_response(status)
        self.send_header("Content-Type", kind)
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Cache-Control", "no-store")
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_: object) -> None:
        pass
