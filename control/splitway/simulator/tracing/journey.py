"""What became of one packet and its copies, as plain values."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import StrEnum, auto

from softswitch.steps import Step, StepKind

CONTROLLER = "the controller"


class Fate(StrEnum):
    """What becomes of a frame that leaves a switch, or of a packet that does not."""

    FORWARDED = auto()  # to the next switch
    PACKET_IN = auto()  # to a controller that sends nothing on
    PACKET_OUT = auto()  # to a controller that does
    DELIVERED = auto()
    REFUSED = auto()  # by the host that it reaches
    DROPPED = auto()  # by the program
    LOST = auto()  # at a port that leads nowhere, on a link, or for want of a controller
    LOOP = auto()
    CUT = auto()  # it was not followed further


@dataclass
class Outcome:
    """One thing that comes of a hop. `to` is a switch, a host or the controller."""

    fate: Fate
    port: int | None = None
    to: str | None = None
    why: str = ""
    frame: bytes = b""

    @property
    def is_end(self) -> bool:
        """Whether no hop follows from it."""
        return self.fate not in (Fate.FORWARDED, Fate.PACKET_OUT)


@dataclass(eq=False)
class Hop:
    """A frame's arrival at a switch, from a host, another switch or the controller.

    Its `outcomes` are those of its departures and drops, in the order of the `steps`. One that
    `repeats` an earlier hop arrives at the same port, and takes the same way through the program.
    """

    node: str
    port: int
    sender: str
    frame: bytes
    previous: "Hop | None" = None
    steps: list[Step] = field(default_factory=list)
    outcomes: list[Outcome] = field(default_factory=list)
    writes: dict[str, int] = field(default_factory=dict)  # by the controller, in answer to it
    repeats: "Hop | None" = None

    @property
    def is_packet_out(self) -> bool:
        """Whether it comes from the controller."""
        return self.sender == CONTROLLER

    def path(self) -> list["Hop"]:
        """The hops from the first to this one."""
        hops = [self]
        while hops[-1].previous:
            hops.append(hops[-1].previous)
        return hops[::-1]

    def ending_steps(self) -> Iterator[Step]:
        """The steps that have an outcome."""
        return (step for step in self.steps if step.kind in (StepKind.DEPARTURE, StepKind.DROP))


class Role(StrEnum):
    """Why a host has sent a packet."""

    ARP = auto()
    FAILED_ARP = auto()  # the last message of an exchange that brought no answer
    PACKET = auto()  # the one that the user asked about
    ANSWER = auto()  # to that one


@dataclass
class Journey:
    """The hops of a packet, each branch to its end before the next. `what` says what was sent."""

    role: Role
    host: str
    what: str
    hops: list[Hop]

    def ends(self) -> list[tuple[Hop, Outcome]]:
        """Each place where the packet or a copy of it ended."""
        return [(hop, outcome) for hop in self.hops for outcome in hop.outcomes if outcome.is_end]

    def deliveries(self) -> list[tuple[str, bytes]]:
        """The hosts that took it, each with the frame as it came."""
        return [(str(end.to), end.frame) for _, end in self.ends() if end.fate is Fate.DELIVERED]


@dataclass(frozen=True)
class Trace:
    """The journeys in order. A `failure` says why a host could not send the next packet."""

    journeys: list[Journey]
    failure: str | None = None
