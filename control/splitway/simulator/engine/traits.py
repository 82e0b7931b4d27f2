"""The little that the engine must be told of the P4 program that its switches run."""

from dataclasses import dataclass

from splitway.simulator.engine.native.headers import ETHERNET_BYTES, ETHERTYPE


@dataclass(frozen=True)
class ProgramTraits:
    """A program's special ports, and its supervision frames, which count as neither load nor loss.

    Probes come from the controller, and echoes from the switches. A host's packet may set off an
    echo, so a packet counts as dropped if no frame longer than `longest_echo` leaves its switch.
    """

    cpu_port: int
    drop_port: int  # the highest port
    cpu_header_bytes: int  # before each frame that crosses the CPU port
    probe_ethertype: int
    echo_ethertype: int
    longest_echo: int

    def is_supervision(self, frame: bytes) -> bool:
        """Whether a frame is a probe or an echo, and so not a host's."""
        ethertype = int.from_bytes(frame[ETHERTYPE:ETHERNET_BYTES])
        return ethertype in (self.probe_ethertype, self.echo_ethertype)
