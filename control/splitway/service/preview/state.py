"""All that a reload starts from, as a controller knows it, and as JSON.

The controller takes it from its own memory, so no switch is asked anything.
"""

import hashlib
import itertools
import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from pydantic import TypeAdapter

from splitway.controller.core.fabric import Fabric
from splitway.controller.programs.session import pipeline_config
from splitway.model.inventory import Inventory
from splitway.model.programs import SwitchProgram
from splitway.model.scenario import Scenario
from splitway.p4runtime.entries import Action, Entries, Tables
from splitway.pipeline.entries import table_entries
from splitway.service.deployment import Deployment
from splitway.service.preview.scenario_json import scenario_from_json

_ENTRIES_AT_ONCE = 2000  # the encoder keeps the GIL, and with it the event loop, for one such part


class LoadedProgram(NamedTuple):
    """A user's program in a switch. The `cookie` covers its initial entries, and `digest` not."""

    name: str
    digest: str
    cookie: int
    entries: int

    @classmethod
    def of(cls, switch: SwitchProgram) -> "LoadedProgram":
        """What a switch has once it is given this."""
        program = switch.program
        digest = hashlib.sha256(program.bmv2_json + program.p4info).hexdigest()
        return cls(program.name, digest, pipeline_config(switch).cookie.cookie, len(switch.entries))


@dataclass(frozen=True)
class Conditions:
    """What a controller knows beside its scenario and the entries. Links go by their indices.

    `cookies` has the pipeline of each switch that answers. `routers` is None unless the controller
    runs beside OSPF. `certificates` is their `certificates_digest`. `loading` is how its command
    reads a scenario, which only that understands.
    """

    first_port: int
    inventory: Inventory = field(default_factory=Inventory)
    cookies: Mapping[str, int] = field(default_factory=dict)
    programs: Mapping[str, LoadedProgram] = field(default_factory=dict)
    down: frozenset[str] = frozenset()
    silent_links: frozenset[int] = frozenset()
    dead_links: frozenset[int] = frozenset()
    routers: frozenset[str] | None = None
    ospf_costs: Mapping[int, int] = field(default_factory=dict)
    certificates: str | None = None
    problems: tuple[str, ...] = ()
    loading: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class NetworkState:
    """A network under a controller. For an OSPF router, `tables` has what it is taken to do."""

    scenario: Scenario = field(repr=False)
    conditions: Conditions
    # `asyncio.run` takes the repr of its result, and this may have a million entries.
    tables: Mapping[str, Tables] = field(default_factory=dict, repr=False)


def state_of(fabric: Fabric, deployment: Deployment) -> NetworkState:
    """A copy of what a controller knows at this moment."""
    up = [node for node in fabric.switches if node not in fabric.down]
    conditions = Conditions(
        first_port=deployment.first_port,
        inventory=deployment.inventory,
        cookies={node: fabric.switches[node].pipeline.cookie.cookie for node in up},
        down=frozenset(fabric.down),
        silent_links=frozenset(fabric.silent_links),
        dead_links=fabric.dead_links,
        routers=fabric.legacy if fabric.daemons else None,
        ospf_costs=dict(fabric.ospf_costs),
        certificates=certificates_digest(deployment.scenario),
        problems=tuple(f"{subject}: {text}" for subject, text in fabric.problems.items()),
    )
    tables = {}
    for node in (*up, *fabric.legacy):
        known = fabric.known_entries(node) or table_entries(fabric.configs[node])
        tables[node] = {table: entries.copy() for table, entries in known.items()}
    return NetworkState(deployment.scenario, conditions, tables)


def state_under_programs(
    scenario: Scenario, first_port: int, down: Iterable[str] = ()
) -> NetworkState:
    """The state under a user's programs, whose entries only the user's code knows."""
    programs = {node: LoadedProgram.of(switch) for node, switch in scenario.programs.items()}
    certificates = certificates_digest(scenario)
    conditions = Conditions(
        first_port, programs=programs, down=frozenset(down), certificates=certificates
    )
    return NetworkState(scenario, conditions)


def certificates_digest(scenario: Scenario) -> str | None:
    """Tells whether two scenarios have the same TLS. It covers only what a handshake shows."""
    credentials = scenario.credentials
    if not credentials:
        return None
    public = credentials.ca, credentials.certificate, credentials.server_name
    return hashlib.sha256(repr(public).encode()).hexdigest()[:8]


def state_to_json(state: NetworkState, scenario_json: bytes) -> bytes:
    """The state, given its scenario as JSON, which is worth keeping. This can take seconds."""
    conditions = TypeAdapter(Conditions).dump_json(state.conditions)
    parts = b",".join(_encoded_parts(state.tables))
    return b'{"scenario":%b,"conditions":%b,"entries":[%b]}' % (scenario_json, conditions, parts)


def state_from_json(content: Mapping[str, Any]) -> NetworkState:
    """The inverse of `state_to_json`, from parsed JSON. Raises ValueError for anything else."""
    tables: dict[str, Tables] = {}
    try:
        for node, table, rows in content["entries"]:
            tables.setdefault(node, {}).setdefault(table, {}).update(_decoded(rows))
        conditions = TypeAdapter(Conditions).validate_python(content["conditions"])
        return NetworkState(scenario_from_json(content["scenario"]), conditions, tables)
    except (KeyError, TypeError) as error:
        raise ValueError(repr(error)) from None


def _encoded_parts(tables: Mapping[str, Tables]) -> Iterator[bytes]:
    """Some entries of one table at a time, after the names of their switch and their table."""
    for node, held in tables.items():
        for table, entries in held.items():
            rows = iter(entries.items())
            while part := list(itertools.islice(rows, _ENTRIES_AT_ONCE)):
                yield json.dumps([node, table, part], separators=(",", ":")).encode()


def _decoded(rows: list[Any]) -> Entries:
    entries: Entries = {}
    for fields, (name, arguments) in rows:
        key = tuple(tuple(value) if isinstance(value, list) else value for value in fields)
        entries[key] = Action(name, tuple(arguments))
    return entries
