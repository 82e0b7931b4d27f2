"""Readies a lab's switches, and an exercise's folder, for a controller that the user starts."""

import asyncio
import contextlib
import itertools
import os
from collections.abc import Mapping
from pathlib import Path

from finsy.proto import p4i
from google.protobuf import text_format

from splitway.controller.programs.session import Session
from splitway.errors import InputError, SplitwayError
from splitway.formats.exports.files import write_file
from splitway.formats.programs.network_files import exercise_folder
from splitway.formats.programs.reading import is_source
from splitway.model.programs import SwitchProgram
from splitway.model.scenario import Scenario
from splitway.model.settings.connections import Endpoint
from splitway.p4runtime.grpc_transport import GrpcTransport
from splitway.p4runtime.transport import SwitchUnavailableError

_LOWEST_ELECTION_ID = 1  # so that any controller can be the primary afterwards


def load_and_leave(
    programs: Mapping[str, SwitchProgram], endpoints: Mapping[str, Endpoint]
) -> None:
    """Give each switch its program and entries, as the tutorials' `make run` does."""

    async def load(node: str) -> None:
        endpoint = endpoints[node]
        transport = GrpcTransport(
            endpoint.address, endpoint.device_id, election_id=_LOWEST_ELECTION_ID
        )
        session = Session(node, programs[node], transport)
        try:
            await session.open()
        except SwitchUnavailableError as error:
            raise SplitwayError(f"switch {node} did not take its program: {error}") from None
        finally:
            await session.close()

    async def load_all() -> None:
        async with asyncio.TaskGroup() as group:
            for node in programs:
                group.create_task(load(node))

    asyncio.run(load_all())


def build_exercise(scenario: Scenario) -> list[str]:
    """Leave in an exercise of the tutorials what `make build` would, and return notes on that.

    Its `mycontroller.py` reads the compiled program from `build/`, and writes to `logs/`. A file
    that is in the way is kept under another name.
    """
    network_file = scenario.program_setup.network_file
    folder = exercise_folder(network_file) if network_file else None
    if folder is None or not (folder / "Makefile").is_file():
        return []
    files = {}
    for program in {switch.program for switch in scenario.programs.values()}:
        if is_source(Path(program.name)):
            stem = Path(program.name).stem
            info = text_format.MessageToString(p4i.P4Info.FromString(program.p4info))
            files[folder / "build" / f"{stem}.json"] = program.bmv2_json.decode()
            files[folder / "build" / f"{stem}.p4.p4info.txtpb"] = info
    made = [path for path in (folder / "build", folder / "logs") if not path.exists()]
    files = {path: text for path, text in sorted(files.items()) if not _holds(path, text)}
    notes = [f"kept the earlier {path} as {_set_aside(path)}" for path in files if path.is_file()]
    for path, text in files.items():
        write_file(path, text)
    owner = folder.stat()
    with contextlib.suppress(OSError):
        (folder / "logs").mkdir(exist_ok=True)
        for path in (*files, *made):  # the lab is root, and the next `make` is not
            os.chown(path, owner.st_uid, owner.st_gid, follow_symlinks=False)
    if files:
        notes.append(f"wrote {', '.join(map(str, files))}, for the exercise's own controller")
    return notes


def _holds(path: Path, text: str) -> bool:
    return path.is_file() and path.read_bytes() == text.encode()


def _set_aside(path: Path) -> Path:
    """Rename a file to the first free name of `NAME.~1~`, `NAME.~2~` and so on, as `cp` would."""
    names = (path.with_name(f"{path.name}.~{number}~") for number in itertools.count(1))
    free = next(name for name in names if not os.path.lexists(name))
    try:
        return path.rename(free)
    except OSError as error:
        raise InputError(str(path), f"cannot be set aside: {error.strerror}") from None
