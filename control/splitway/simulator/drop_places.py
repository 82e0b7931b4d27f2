"""Where packets died under a user's programs, and why."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

from splitway.simulator.engine.ledger import PacketFields, PacketLedger, fields_of
from splitway.simulator.engine.native.ledger import PORT_SHIFT
from splitway.simulator.engine.native.ledger_state import Death
from splitway.simulator.engine.native.state import LossReason
from splitway.simulator.engine.network import Losses, Place, SimulatedNetwork

_WORDS = {
    LossReason.SWITCH_DOWN: "the switch was down, or had no program yet",
    LossReason.LINK_DOWN: "the link was down",
    LossReason.LINK_LOSS: "the link lost it",
    LossReason.QUEUE_FULL: "the queue was full",
    LossReason.TOO_BIG: "the frame was beyond the link's MTU, which the scenario's mtu sets",
    LossReason.NO_CONTROLLER: "it went to the CPU port, and no controller was there",
    LossReason.CONTROLLER: "it went to the controller, which did not send it back",
    LossReason.STRAY: "the host is no end of its flow",
    LossReason.WRONG_MAC: "the destination MAC address is not the host's",
    LossReason.UNKNOWN_ETHERTYPE: "the host does not know its EtherType",
    LossReason.BAD_LENGTH: "the frame is shorter than its headers say",
    LossReason.BAD_IPV4_HEADER: "its IPv4 header is malformed",
    LossReason.BAD_IPV4_CHECKSUM: "its IPv4 checksum is wrong",
    LossReason.WRONG_ADDRESS: "the destination IP address is not the host's",
    LossReason.MARTIAN_SOURCE: "its source address is one that Linux refuses",
    LossReason.FRAGMENT: "it is a fragment",
    LossReason.BAD_TRANSPORT_CHECKSUM: "its TCP or UDP checksum is wrong",
    LossReason.CLOSED_PORT: "nothing on the host listens for it",
    LossReason.BAD_SEGMENT: "its TCP flags or numbers do not fit the connection",
    LossReason.ALTERED_PAYLOAD: "its payload has been altered",
    LossReason.NO_ROUTE: "the host that sent it has no route to its destination",
    LossReason.NO_ARP_REPLY: "the host that sent it got no ARP reply",
}
_TOO_BIG_FOR_HOST = "the frame was beyond the host's MTU, which the scenario's host_mtu sets"


@dataclass(frozen=True)
class DropPlace:
    """The packets that were lost `at` one switch, link or host, for one `cause`.

    `reason` is their key in `drops`. `table`, `action` and `source` are the program's, where one
    decided. `example` is the first of them, if it was a flow's and reached a switch.
    """

    packets: int
    at: str
    reason: str
    cause: str
    is_of_flows: bool = True
    table: str | None = None
    action: str | None = None
    source: str | None = None
    example: PacketFields | None = None

    def as_json(self) -> dict[str, object]:
        """One of `drop_places` in `--json`."""
        return vars(self) | {"example": self.example and self.example._asdict()}


class DropFinder:
    """Names the ledger's deaths, and the losses at senders, which the ledger never sees."""

    def __init__(self, network: SimulatedNetwork, ledger: PacketLedger) -> None:
        self._network = network
        self._ledger = ledger
        self._at_senders: Counter[tuple[str, LossReason]] = Counter()
        site = network.site
        self._link_names: dict[Place, str] = {
            index: f"{link.src} > {link.dst}" for index, link in enumerate(site.network.links)
        }
        self._senders: dict[Place, str] = {}
        for host in site.wiring.hosts:
            links = network.host_links.get(host.name)
            if links:
                self._senders[links.up.index] = host.name
                self._link_names[links.down.index] = f"{host.node} > {host.name}"

    def add(self, losses: Losses) -> None:
        """Note some lost packets, if they never left their host."""
        reason = LossReason[losses.reason.upper()]
        if losses.place in self._senders:
            self._at_senders[self._senders[losses.place], reason] += losses.packets
        elif reason in (LossReason.NO_ROUTE, LossReason.NO_ARP_REPLY):
            hosts = self._network.site.wiring.hosts_at[str(losses.place)]
            name = hosts[0].name if len(hosts) == 1 else f"a host of {losses.place}"
            self._at_senders[name, reason] += losses.packets

    def places(self) -> tuple[DropPlace, ...]:
        """All so far, with the flows' first, and of those the most frequent."""
        merged: dict[tuple[str, str, bool], DropPlace] = {}
        for place in self._each():
            key = place.at, place.cause, place.is_of_flows
            if key in merged:
                merged[key] = replace(merged[key], packets=merged[key].packets + place.packets)
            else:
                merged[key] = place
        return tuple(sorted(merged.values(), key=_order))

    def _each(self) -> Iterator[DropPlace]:
        yield from map(self._described, self._ledger.deaths())
        for (host, reason), packets in self._at_senders.items():
            yield DropPlace(packets, host, reason.name.lower(), reason_words(reason))

    def _described(self, death: Death) -> DropPlace:
        reason = LossReason(death.reason)
        where = self._network.places[death.place]
        place = DropPlace(
            packets=death.count,
            at=self._link_names.get(where, str(where)),
            reason=reason.name.lower(),
            cause=reason_words(reason),
            is_of_flows=death.is_of_flow,
            example=fields_of(death),
        )
        if reason in (LossReason.PROGRAM, LossReason.NO_CABLE):
            return self._by_program(place, death)
        if not death.detail:
            return place
        host = self._network.site.wiring.hosts[death.detail - 1].name
        cause = _TOO_BIG_FOR_HOST if reason is LossReason.TOO_BIG else place.cause
        return replace(place, at=host, cause=cause)

    def _by_program(self, place: DropPlace, death: Death) -> DropPlace:
        port, number = divmod(death.detail, 1 << PORT_SHIFT)
        is_unplugged = death.reason == LossReason.NO_CABLE
        words = [f"port {port} has no cable"] if is_unplugged else []
        program = self._network.switches[place.at].program
        if not (number and program):
            return replace(place, cause="".join(words) or "the program dropped it")
        cause = program.causes[number]
        return replace(
            place,
            cause=": ".join([*words, str(cause)]),
            table=cause.table or None,
            action=cause.action or None,
            source=str(cause.source) if cause.source else None,
        )


def reason_words(reason: LossReason) -> str:
    """Why a packet is lost, for a reason that no program decides."""
    return _WORDS.get(reason, reason.name.lower().replace("_", " "))


def _order(place: DropPlace) -> tuple[bool, int, str, str]:
    return not place.is_of_flows, -place.packets, place.at, place.cause
