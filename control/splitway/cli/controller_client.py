"""The HTTP client with which `status` and `trace` ask a running controller."""

import json
from typing import Any

from splitway.cli.options import (
    host_and_port,
    parsed,
)
from splitway.errors import InputError, SplitwayError


def get_json(controller: str, path: str) -> dict[str, Any]:
    from http import HTTPStatus
    from http.client import HTTPConnection, HTTPException

    connection = HTTPConnection(*parsed("--controller", host_and_port, controller), timeout=30)
    try:
        connection.request("GET", path)
        answer: dict[str, Any] = json.load(response := connection.getresponse())
    except (OSError, HTTPException, ValueError):
        raise SplitwayError(f"no controller answers at {controller}") from None
    finally:
        connection.close()
    if response.status == HTTPStatus.BAD_REQUEST:
        raise InputError("", answer["error"])
    if response.status != HTTPStatus.OK:
        raise SplitwayError(f"{controller}: {answer.get('error', response.reason)}")
    return answer
