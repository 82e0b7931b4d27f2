"""The HTTP client with which `status` and `trace` ask a running controller."""

import json
from typing import Any

from splitway.cli.options import (
    host_and_port,
    parsed,
)
from splitway.errors import InputError, SplitwayError

_TIMEOUT_SECONDS = 30


class NotInChargeError(SplitwayError):
    """A controller answers, but it is starting, reloading, standing by or stopping."""


def get_json(controller: str, path: str) -> dict[str, Any]:
    """GET a path from the controller at `HOST:PORT`. What it calls a bad request is bad input."""
    from http import HTTPStatus
    from http.client import HTTPConnection, HTTPException

    host, port = parsed("--controller", host_and_port, controller)
    connection = HTTPConnection(host, port, timeout=_TIMEOUT_SECONDS)
    try:
        connection.request("GET", path)
        response = connection.getresponse()
        answer: dict[str, Any] = json.load(response)
    except (OSError, HTTPException, ValueError):
        raise SplitwayError(f"no controller answers at {controller}") from None
    finally:
        connection.close()
    if response.status == HTTPStatus.BAD_REQUEST:
        raise InputError("", answer["error"])
    if response.status == HTTPStatus.SERVICE_UNAVAILABLE:
        raise NotInChargeError(f"{controller}: {answer.get('error', response.reason)}")
    if response.status != HTTPStatus.OK:
        raise SplitwayError(f"{controller}: {answer.get('error', response.reason)}")
    return answer
