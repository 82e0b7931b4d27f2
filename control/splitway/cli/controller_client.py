"""The HTTP client with which `status`, `trace` and `diff` ask a running controller."""

import json
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

from splitway.cli.options import (
    host_and_port,
    parsed,
)
from splitway.errors import InputError, SplitwayError

if TYPE_CHECKING:
    from splitway.model.scenario import Scenario

Value = TypeVar("Value")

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


def get_parsed(controller: str, path: str, parse: Callable[[dict[str, Any]], Value]) -> Value:
    """`get_json`, read by a function that raises ValueError for what it does not understand."""
    content = get_json(controller, path)
    try:
        return parse(content)
    except ValueError:
        cause = "its answer is not understood, so it may be of another release"
        raise SplitwayError(f"{controller}: {cause}") from None


def running_scenario(controller: str) -> "Scenario":
    """The scenario as a controller runs it, with its numbers and ports, and at its `rate_scale`."""
    from splitway.service.preview.scenario_json import scenario_from_json

    return get_parsed(controller, "/scenario", scenario_from_json)
