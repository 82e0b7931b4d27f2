"""The little that the engine must be told of the P4 program that its switches run."""

from dataclasses import dataclass

from splitway.simulator.engine.native.headers import ETHERNET_BYTES, ETHERTYPE

_NONE = -1


@dataclass(frozen=True)
class ProgramTraits:
    """A program's special ports, and its supervision frames, which count as neither load nor loss.

    Probes come from the controller, and echoes from the switches. A host's packet may set off an
    echo, so a packet counts as dropped if no frame longer than `longest_echo` leaves its switch.
    The defaults are for a program of which nothing is known.
    """

    drop_port: int  # the highest port
    cpu_port: int = _NONE
    cpu_header_bytes: int = 0  # before each frame that crosses the CPU port
    probe_ethertype: int = _NONE
    echo_ethertype: int = _NONE
    longest_echo: int = 0
    arp_ethertype: int = _NONE  # where the controller resolves hosts

    def is_supervision(self, frame: bytes) -> bool:
        """Whether a frame is a probe, an echo or the controller's ARP, and so no traffic."""
        ethertype = int.from_bytes(frame[ETHERTYPE:ETHERNET_BYTES])
        return ethertype in (self.probe_ethertype, self.echo_ethertype, self.arp_ethertype)
