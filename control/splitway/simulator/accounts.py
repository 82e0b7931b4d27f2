"""What the observer learns from inside the switches, which depends on the program that they run."""

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple, Protocol

from splitway.simulator.drop_places import DropFinder
from splitway.simulator.engine.hosts import Hosts
from splitway.simulator.engine.network import Losses, SimulatedNetwork
from splitway.simulator.program_log import ProgramLog
from splitway.simulator.results import PacketCounts, ProgramFindings
from splitway.simulator.splits import Split

_LONGEST_AT_CONTROLLER = 1.0  # seconds
_LONGEST_SHARE_AT_CONTROLLER = 0.1  # of the duration


class SwitchTotals(NamedTuple):
    """Running totals since the start."""

    packets: PacketCounts
    ecn_marked: int
    pin_events: Counter[str]


class Entries(NamedTuple):
    """The entries of Splitway's own tables, by switch."""

    labels: Mapping[str, int]
    routing: Mapping[str, int]


class Accounts(Protocol):
    """The part of a run's observation that differs between Splitway's pipeline and others."""

    def note_losses(self, losses: Losses) -> None:
        """See each loss that the engine reports."""

    def catch_up(self) -> None:
        """Settle what only the passing of time decides."""

    async def before_restart(self, node: str) -> None:
        """Keep the counts that a switch is about to lose."""

    def end_warmup(self) -> None:
        """Start the measurement."""

    def entries(self) -> Entries:
        """Those that the switches hold now."""

    async def totals(self, lost: Counter[str]) -> SwitchTotals:
        """The totals, given the losses that the engine has reported, by reason."""

    def splits(self) -> tuple[Split, ...]:
        """Those that have had traffic between the warm-up and the last `totals`."""

    def findings(self) -> ProgramFindings | None:
        """What only a user's programs have."""


class ProgramAccounts:
    """The `Accounts` of a user's programs, whose insides are unknown. The ledger has it all."""

    def __init__(self, network: SimulatedNetwork, hosts: Hosts, duration: float) -> None:
        assert network.ledger
        self._ledger = network.ledger
        self._clock = network.clock
        self._hosts = hosts
        self._log = ProgramLog(network)
        self._finder = DropFinder(network, network.ledger)
        self._patience = min(_LONGEST_AT_CONTROLLER, _LONGEST_SHARE_AT_CONTROLLER * duration)

    def note_losses(self, losses: Losses) -> None:
        """See each loss that the engine reports."""
        self._finder.add(losses)

    def catch_up(self) -> None:
        """Count as lost what the controller has kept for long, and read the programs' messages."""
        self._log.collect()
        self._ledger.expire_punts(before=self._clock.now - self._patience)

    async def before_restart(self, node: str) -> None:
        """Save the switch's messages. Nothing else is counted in it."""
        self._log.collect()

    def end_warmup(self) -> None:
        """Nothing needs a fresh start."""

    def entries(self) -> Entries:
        """None of Splitway's."""
        return Entries({}, {})

    async def totals(self, lost: Counter[str]) -> SwitchTotals:
        """The totals, in which a packet counts once however many copies it had."""
        state = self._ledger.state
        packets = PacketCounts(
            sent=self._hosts.packets_sent,
            received=state.received,
            dropped=dict(lost),
            in_flight=self._hosts.packets_in_flight(),
        )
        return SwitchTotals(packets, state.marked, Counter())

    def splits(self) -> tuple[Split, ...]:
        """None that Splitway knows of."""
        return ()

    def findings(self) -> ProgramFindings:
        """The copies, the frames beside the flows, and where packets died."""
        state = self._ledger.state
        return ProgramFindings(
            copies=state.copies_made,
            duplicates=state.duplicates,
            other_frames_sent=state.others_sent,
            other_frames_received=state.others_received,
            other_frames_dropped=state.others_lost,
            drop_places=self._finder.places(),
            logged=self._log.logged(),
        )
