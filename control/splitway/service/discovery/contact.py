"""Finds out what a switch runs and who controls it, and takes it only if nobody does."""

import contextlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum

from splitway.model.inventory import Identity
from splitway.model.scenario import Credentials
from splitway.p4runtime.grpc_transport import ElectionIdInUseError, GrpcTransport, WrongDeviceError
from splitway.p4runtime.switch import Switch
from splitway.p4runtime.transport import Role, SwitchUnavailableError
from splitway.pipeline.build import DEFAULT_PROFILE, PROFILES
from splitway.pipeline.compiled import pipeline_configs, profile_of
from splitway.pipeline.identity import read_identity
from splitway.pipeline.ports import PortUse, read_port_uses
from splitway.service.discovery.targets import LAST_GUESSED_DEVICE, Target

_LOWEST_ELECTION_ID = 1  # which deposes nobody, and which every controller outranks


class State(StrEnum):
    """How a switch was found."""

    BARE = "bare"
    VACANT = "vacant"  # it has Splitway's pipeline, and no controller
    CONTROLLED = "controlled"
    WIPED = "wiped"
    OTHER_PROGRAM = "other_program"
    SILENT = "silent"


@dataclass
class Contact:
    """What has been learnt at one address.

    It has a `switch` if that is ours to send from, and an `obstacle` if it can tell nothing.
    """

    target: Target
    state: State = State.SILENT
    device_id: int | None = None
    identity: Identity | None = None
    ports: Mapping[int, PortUse] = field(default_factory=dict)
    switch: Switch | None = None
    obstacle: str | None = None
    has_answered: bool = False


@dataclass(frozen=True)
class Access:
    """How switches are reached, and whether one that runs another program `may_be_wiped`."""

    credentials: Credentials | None
    timeout: float
    may_be_wiped: bool


async def make_contact(
    target: Target, access: Access, cleanup: contextlib.AsyncExitStack
) -> Contact:
    """Meet a switch, and give it Splitway's pipeline if it has none. `cleanup` disconnects."""
    contact = Contact(target)
    try:
        await _Visit(contact, access, cleanup).run()
    except SwitchUnavailableError as error:
        contact.state = State.SILENT
        contact.switch = None
        cause = str(error).removeprefix(f"{target.address}: ")
        contact.obstacle = f"it does not answer ({cause})"
    return contact


class _Visit:
    def __init__(
        self, contact: Contact, access: Access, cleanup: contextlib.AsyncExitStack
    ) -> None:
        self._contact = contact
        self._access = access
        self._cleanup = cleanup

    async def run(self) -> None:
        """Ask under every device id before loading under any.

        BMv2 seems bare under each id but its own, and refuses only a program for it.
        """
        target = self._contact.target
        for step in (self._meet_programmed, self._meet_bare):
            for device_id in target.device_ids:
                transport = GrpcTransport(
                    target.address,
                    device_id,
                    election_id=_LOWEST_ELECTION_ID,
                    timeout=self._access.timeout,
                    credentials=self._access.credentials,
                )
                try:
                    with contextlib.suppress(WrongDeviceError):
                        if await step(transport):
                            self._contact.device_id = device_id
                            return
                finally:
                    if self._contact.switch:
                        self._cleanup.push_async_callback(transport.close)
                    else:
                        await transport.close()
        self._contact.has_answered = True
        tried = f"from 0 to {LAST_GUESSED_DEVICE}" if target.device_id is None else target.device_id
        self._contact.obstacle = f"it has no device id {tried}; give its own as {target.address}/ID"

    async def _meet_programmed(self, transport: GrpcTransport) -> bool:
        contact = self._contact
        transport.open_channel()
        running = await transport.running_pipeline()
        contact.has_answered = True
        if not (running and running.ByteSize()):
            return False
        is_vacant = await _take_if_vacant(transport)
        if profile_of(running):
            switch = Switch(contact.target.address, transport, running)
            identity = await read_identity(switch)
            contact.identity = identity if isinstance(identity, Identity) else None
            contact.ports = await read_port_uses(switch)
            contact.state = State.VACANT if is_vacant else State.CONTROLLED
            if is_vacant:
                await self._open(transport)
            elif not contact.identity:
                contact.obstacle = "a controller holds it, and has left no name or cables in it"
        elif is_vacant and self._access.may_be_wiped:
            await self._open(transport)
            contact.state = State.WIPED
        else:
            contact.state = State.OTHER_PROGRAM
            remedy = "--wipe replaces that" if is_vacant else "a controller holds it"
            contact.obstacle = f"it runs another program or release, and is left alone; {remedy}"
        return True

    async def _meet_bare(self, transport: GrpcTransport) -> bool:
        if await _take_if_vacant(transport):
            # While we hold it, nobody else can load it, as somebody may have since we asked.
            running = await transport.running_pipeline()
            if running and running.ByteSize():
                await transport.close()
                return await self._meet_programmed(transport)
            await self._open(transport)
            self._contact.state = State.BARE
        else:
            self._contact.state = State.CONTROLLED
            self._contact.obstacle = "a controller holds it, and has not loaded it yet"
        return True

    async def _open(self, transport: GrpcTransport) -> None:
        # A bare switch gets the first, which most scenarios can then go on running.
        others = (profile for profile in PROFILES if profile != DEFAULT_PROFILE)
        pipelines = pipeline_configs([DEFAULT_PROFILE, *others])
        switch = Switch(self._contact.target.address, transport, *pipelines)
        await switch.open()
        self._contact.switch = switch


async def _take_if_vacant(transport: GrpcTransport) -> bool:
    """Become the primary unless there is one. If there is, stay connected only to read."""
    with contextlib.suppress(ElectionIdInUseError):
        await transport.connect(lambda _packet: None)
        if transport.role is Role.BACKUP and transport.other_primary is None:
            # From P4Runtime 1.1 on, a switch wants an id as high as its last primary's.
            await transport.raise_id(transport.highest_id, seconds=1)
        if transport.role is Role.PRIMARY:
            return True
    await transport.close()
    transport.open_channel()
    return False
