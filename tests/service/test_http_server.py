"""Clients that misbehave get no traceback, and hold up no other."""

import asyncio
import socket
import struct
import threading
from http import HTTPStatus
from http.client import HTTPConnection

import pytest

from splitway.lab.switches import free_port
from splitway.service.http_server import Response, serve_pages
from tests.service.bench import until

LARGE = b"x" * 20_000_000  # more than a socket's buffers


async def pages(target):
    if target == "/broken":
        raise KeyError("oops")
    return Response(HTTPStatus.OK, "text/plain", LARGE if target == "/large" else b"fine")


def get(address, path):
    connection = HTTPConnection(*address, timeout=60)
    try:
        connection.request("GET", path)
        response = connection.getresponse()
        return response.status, response.read()
    finally:
        connection.close()


def served(client):
    """Run a client, and then a polite one. Return once every handler has ended."""

    async def main():
        address = "127.0.0.1", free_port()
        serving = asyncio.create_task(serve_pages(pages, address))
        await asyncio.sleep(0)
        result = await asyncio.to_thread(client, address)
        assert await asyncio.to_thread(get, address, "/") == (200, b"fine")
        await until(lambda: not any("process_request" in t.name for t in threading.enumerate()))
        serving.cancel()
        return result

    return asyncio.run(main())


@pytest.mark.parametrize("resets", [True, False])
@pytest.mark.parametrize(
    "sent",
    [
        b"",
        b"GET /sta",
        b"GET / HTTP/1.1\r\nHost: he",
        b"GET / HTTP/1.1\r\n\r\n",
        b"GET /large HTTP/1.1\r\n\r\n",
        b"POST / HTTP/1.1\r\nContent-Length: 9\r\n\r\nhalf",
        b"\x16\x03\x01\x02\x00\x01\r\n",
    ],
)
def test_a_client_that_leaves_at_any_point_goes_unremarked(sent, resets, capfd, caplog):
    def leave(address):
        with socket.create_connection(address, timeout=60) as connection:
            connection.sendall(sent)
            if b"large" in sent:
                connection.recv(1)
            if resets:
                connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))

    served(leave)
    assert not capfd.readouterr().err and not caplog.text


def test_a_page_that_fails_is_one_line_of_the_log_and_an_answer(capfd, caplog):
    status, _ = served(lambda address: get(address, "/broken"))
    assert status == HTTPStatus.INTERNAL_SERVER_ERROR
    assert caplog.messages == ["a request for /broken failed: KeyError('oops')"]
    assert "Traceback" not in capfd.readouterr().err
