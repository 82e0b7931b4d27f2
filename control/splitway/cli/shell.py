"""`splitway shell`."""

import os
from pathlib import Path
from typing import Annotated

import typer

from splitway.cli.options import (
    GrpcPortOption,
    PluginOption,
    ScenarioArgument,
)
from splitway.errors import InputError
from splitway.model.choices import FIRST_GRPC_PORT


def shell(
    scenario: ScenarioArgument,
    node: Annotated[str | None, typer.Argument(help="By default, the first switch.")] = None,
    python: Annotated[
        Path, typer.Option(help="The interpreter of p4runtime-shell's own environment.")
    ] = Path(".venv-shell/bin/python"),
    plugins: PluginOption = None,
    grpc_port: GrpcPortOption = FIRST_GRPC_PORT,
) -> None:
    """Open p4runtime-shell on a switch, as a backup that leaves the controller in charge.

    Example: splitway shell topo/diamond.yaml s2
    """
    from splitway.errors import suggestion
    from splitway.formats.scenarios.reading import load_scenario
    from splitway.model.wiring import switch_names

    loaded = load_scenario(scenario)
    endpoints = loaded.endpoints(grpc_port)
    names = switch_names(loaded.site.network)
    aliases = {alias: endpoints[node_name] for node_name, alias in names.items()}
    endpoints = aliases | endpoints
    node = node or loaded.site.network.nodes[0]
    if node not in endpoints:
        raise InputError(scenario, f"there is no switch {node}" + suggestion(node, endpoints))
    if not python.exists():
        raise InputError(str(python), "not found; `make shell` installs p4runtime-shell there")
    options = {
        "--grpc-addr": endpoints[node].address,
        "--device-id": endpoints[node].device_id,
        # Below any controller's, and different for each shell, because equal ids are refused.
        "--election-id": f"0,{os.getpid()}",
    }
    flags = [f"{flag}={value}" for flag, value in options.items()]
    os.execv(python, [str(python), "-m", "p4runtime_sh", *flags])
