"""Sends LLDP out of every port that a switch could have, as P4Runtime cannot list its real ones."""

import asyncio
import contextlib
import functools
import secrets
from collections.abc import Awaitable, Callable, Iterable, Mapping

from splitway.model.inventory import Port
from splitway.model.wiring import LAST_PORT, port_mac
from splitway.p4runtime.entries import Operation
from splitway.p4runtime.switch import Switch
from splitway.p4runtime.transport import Role, SwitchUnavailableError
from splitway.pipeline import schema
from splitway.pipeline.lldp import lldp_frame
from splitway.pipeline.ports import PortUse, link_port_changes
from splitway.service.discovery.cabling import Hearing
from splitway.service.discovery.contact import Contact

_ROUNDS_ON_ALL_PORTS = 2
_ROUNDS_ON_ONE_WAY_LINKS = 3  # so that a lossy link is not taken for one
_MOST_WAITING = 64
_POLL = 0.01
_LONGEST_STALL = 15.0
_NOBODYS_MAC = port_mac(0, 0)  # which a bridge floods, so that a shared LAN shows


async def sweep(contacts: Mapping[int, Contact], wait: float) -> set[Hearing]:
    """Which port hears which, among the switches that are ours. `contacts` are by number.

    Each round's frames have `wait` seconds to arrive. A switch that fails gets an obstacle. The
    entries of each are afterwards as they were.
    """
    return await _Sweep(contacts, wait).run()


class _Sweep:
    def __init__(self, contacts: Mapping[int, Contact], wait: float) -> None:
        self._contacts = contacts
        self._switches = {n: each.switch for n, each in contacts.items() if each.switch}
        self._wait = wait
        self._secret = secrets.token_hex(8)  # so that no host can pass for a switch
        self._senders: dict[bytes, Port] = {}
        self._heard: set[Hearing] = set()
        self._has_caught_up = {number: asyncio.Event() for number in self._switches}
        for number, switch in self._switches.items():
            switch.on_packet = functools.partial(self._receive, number)

    async def run(self) -> set[Hearing]:
        if not self._switches:
            return set()
        try:
            await self._on_each(functools.partial(self._write_ports, Operation.INSERT))
            for _ in range(_ROUNDS_ON_ALL_PORTS):
                await self._round(self._possible_links)
            for _ in range(_ROUNDS_ON_ONE_WAY_LINKS):
                if any(map(self._unanswered, self._switches)):
                    await self._round(self._unanswered)
        finally:
            await self._on_each(functools.partial(self._write_ports, Operation.DELETE))
        return self._heard

    async def _on_each(self, step: Callable[[int, Switch], Awaitable[None]]) -> None:
        async def attempt(number: int, switch: Switch) -> None:
            contact = self._contacts[number]
            try:
                await step(number, switch)
            except SwitchUnavailableError as error:
                contact.obstacle = contact.obstacle or str(error)

        await asyncio.gather(*(attempt(*item) for item in self._switches.items()))

    async def _write_ports(self, operation: Operation, number: int, switch: Switch) -> None:
        """Open the ports that have no entry, or close them again."""
        known = self._contacts[number].ports
        ports = [port for port in range(schema.CPU_PORT + 1) if port not in known]
        refusals = await switch.write(link_port_changes(operation, ports))
        refusal = next(filter(None, refusals), None)
        if refusal:
            raise SwitchUnavailableError(f"it refused a port's entry: {refusal}")

    def _possible_links(self, number: int) -> list[int]:
        known = self._contacts[number].ports
        others = (PortUse.HOST, PortUse.DAEMON)
        return [port for port in range(LAST_PORT + 1) if known.get(port) not in others]

    def _unanswered(self, number: int) -> list[int]:
        """A switch's ports that hear one which does not hear them."""
        ends = (far for near, far in self._heard if (far, near) not in self._heard)
        return [far.port for far in ends if far.switch == number]

    async def _round(self, ports_of: Callable[[int], Iterable[int]]) -> None:
        async def send(number: int, switch: Switch) -> None:
            if not self._contacts[number].obstacle:
                await self._send(number, switch, ports_of(number))

        await self._on_each(send)
        await asyncio.sleep(self._wait)

    async def _send(self, number: int, switch: Switch, ports: Iterable[int]) -> None:
        """Send from each port. A last frame, from the CPU port to itself, shows that all have left.

        That one cannot come back where a controller has left the CPU port as a host's.
        """
        caught_up = self._has_caught_up[number]
        caught_up.clear()
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(None) as stall:
                for port in (*ports, schema.CPU_PORT):
                    stall.reschedule(asyncio.get_running_loop().time() + _LONGEST_STALL)
                    while switch.messages["packet_out"] - switch.packets_gone > _MOST_WAITING:
                        await asyncio.sleep(_POLL)
                    schema.send_from_port(switch, port, self._frame(Port(number, port)))
                if self._contacts[number].ports.get(schema.CPU_PORT) is PortUse.HOST:
                    caught_up.set()
                await caught_up.wait()
        if switch.role is not Role.PRIMARY:
            raise SwitchUnavailableError("it has stopped answering, or a controller has taken it")
        if not caught_up.is_set():
            hint = f"does it have --cpu-port {schema.CPU_PORT}?"
            raise SwitchUnavailableError(f"it sends no packet to its controller; {hint}")

    def _frame(self, sender: Port) -> bytes:
        chassis = f"s{sender.switch}"
        frame = lldp_frame(port_mac(*sender), _NOBODYS_MAC, chassis, sender.port, self._secret)
        self._senders[frame] = sender
        return frame

    def _receive(self, number: int, frame: bytes, header: Mapping[str, int]) -> None:
        sender = self._senders.get(frame)
        receiver = Port(number, schema.ingress_port(header))
        if sender and receiver.port == schema.CPU_PORT:
            self._has_caught_up[number].set()
        elif sender:
            self._heard.add(Hearing(sender, receiver))
