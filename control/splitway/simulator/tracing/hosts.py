"""Whether a host takes a frame, by the simulator's own checks, and if not, why."""

from ipaddress import IPv4Address

from splitway.model.scenario import Scenario
from splitway.model.wiring import Host, mac_text
from splitway.simulator.drop_places import reason_words
from splitway.simulator.engine.hosts import Hosts
from splitway.simulator.engine.native.state import LossReason
from splitway.simulator.network import build_network

# A trace has no flows, so these only say that the frame has passed every check before the socket.
_AT_THE_SOCKET = (LossReason.CLOSED_PORT, LossReason.BAD_SEGMENT, LossReason.STRAY)


class Receivers:
    """The scenario's hosts, on a network of their own whose clock never runs.

    So what they send in answer, such as a reset, never comes among the packets that are followed.
    """

    def __init__(self, scenario: Scenario) -> None:
        network = build_network(scenario.site, programs=scenario.programs)
        self._hosts = Hosts(network, scenario.traffic)

    def refusal(self, host: Host, frame: bytes) -> str | None:
        """Why a host refuses a frame, if it does."""
        reason = self._hosts.refusal(host.name, frame)
        if reason is None or reason in _AT_THE_SOCKET:
            return None
        match reason:
            case LossReason.WRONG_MAC:
                own = mac_text(host.mac)
                return f"its destination MAC address is {frame[:6].hex(':')}, not {own}"
            case LossReason.WRONG_ADDRESS if frame[12:14] == b"\x08\x00":
                return f"its destination is {IPv4Address(frame[30:34])}, not {host.address.ip}"
            case LossReason.UNKNOWN_ETHERTYPE:
                return f"its EtherType is 0x{frame[12:14].hex()}, so only a raw socket gets it"
            case LossReason.TOO_BIG:
                return f"its {len(frame):,} bytes are too many for the host's MTU"
        return reason_words(reason)
