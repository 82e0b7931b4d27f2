"""What the controller asks of a policy."""

from abc import ABC, abstractmethod
from collections.abc import Mapping

from splitway.model.forwarding import SwitchConfig


class Policy(ABC):
    """Decides what the switches should do."""

    @abstractmethod
    def configs(self) -> Mapping[str, SwitchConfig]:
        """The desired state of every switch."""
