"""Where to look for switches."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from splitway.errors import InputError
from splitway.model.choices import FIRST_GRPC_PORT
from splitway.model.scenario import Scenario

LOOPBACK = "127.0.0.1"
LAST_GUESSED_DEVICE = 63

_MOST_TARGETS = 1024
_LAST_TCP_PORT = 65535
_MOST_DEVICES = 2**64
_ADDRESSES = re.compile(
    r"(?:(\[[0-9a-fA-F:.]+\]|[\w.-]*):)?(\d{1,5})(?:-(\d{1,5}))?(?:/(\d{1,20}))?", re.ASCII
)


class Target(NamedTuple):
    """An address that may have a switch, and what a scenario says of that switch."""

    address: str
    device_id: int | None = None
    name: str | None = None
    number: int | None = None

    @property
    def usual_number(self) -> int:
        """The number of the switch that has this TCP port by default. It may be out of range."""
        return int(self.address.rpartition(":")[2]) - FIRST_GRPC_PORT + 1

    @property
    def device_ids(self) -> list[int]:
        """The device ids to try, the likeliest first. P4Runtime cannot ask a switch for its own."""
        if self.device_id is not None:
            return [self.device_id]
        number = self.number or self.usual_number
        guesses = (number - 1, number, *range(LAST_GUESSED_DEVICE + 1))
        return list(dict.fromkeys(guess for guess in guesses if guess >= 0))


def are_addresses(word: str) -> bool:
    """Whether an argument is meant as addresses, and not as a scenario."""
    return all(_ADDRESSES.fullmatch(part) for part in word.split(",") if part)


def listed_targets(words: Iterable[str]) -> list[Target]:
    """Read arguments such as `50051`, `10.0.0.1:9559/1` and `127.0.0.1:50051-50054`."""
    targets: dict[Target, None] = {}
    for part in filter(None, ",".join(words).split(",")):
        found = _ADDRESSES.fullmatch(part)
        if not found:
            cause = "expected HOST:PORT or HOST:FIRST-LAST, and perhaps /DEVICE_ID"
            raise InputError(part, f"{cause}; a scenario must be the only argument")
        host, first, last, first_id = found.groups()
        ports = range(int(first), int(last or first) + 1)
        if not ports or ports[0] == 0 or ports[-1] > _LAST_TCP_PORT:
            raise InputError(part, f"expected ports from 1 to {_LAST_TCP_PORT}, the lower first")
        if len(targets) + len(ports) > _MOST_TARGETS:
            raise InputError(part, f"there are more than {_MOST_TARGETS:,} addresses, the limit")
        if first_id and int(first_id) + len(ports) > _MOST_DEVICES:
            raise InputError(part, "a device id has 64 bits")
        host = LOOPBACK if host in (None, "", "localhost") else host
        for step, port in enumerate(ports):
            targets[Target(f"{host}:{port}", int(first_id) + step if first_id else None)] = None
    return list(targets)


def scenario_targets(scenario: Scenario, first_port: int) -> list[Target]:
    """A scenario's switches. Those to which it gives no address may have any device id."""
    numbers = scenario.site.network.switch_numbers
    targets = []
    for node, endpoint in scenario.endpoints(first_port).items():
        device_id = endpoint.device_id if node in scenario.switches else None
        targets.append(Target(endpoint.address, device_id, node, numbers[node]))
    return targets
