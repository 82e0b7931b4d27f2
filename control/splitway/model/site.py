"""Everything that is known about a network before anything is planned."""

from dataclasses import dataclass

from splitway.model.network import Demands, Network
from splitway.model.wiring import Wiring


@dataclass(frozen=True)
class Site:
    """A network with its demands and wiring, and what was assumed where its source was silent."""

    network: Network
    demands: Demands
    wiring: Wiring
    assumptions: tuple[str, ...] = ()
