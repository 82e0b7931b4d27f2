"""The `traffic.tcp` section."""

from typing import Annotated, Literal

from pydantic import Field

from splitway.model.settings.base import Interval, Settings

TcpKind = Literal["reno", "newreno", "cubic", "dctcp"]

_NAMES = {"reno": "Reno", "newreno": "NewReno", "cubic": "CUBIC", "dctcp": "DCTCP"}


class TcpSettings(Settings):
    """The hosts' TCP: its congestion control, and the options that all of them share.

    `initial_window` is in segments, and `min_rto` is the least retransmission timeout.
    """

    kind: TcpKind = "cubic"
    initial_window: int = Field(default=10, ge=1, le=10_000)
    min_rto: Annotated[Interval, Field(le=60)] = 0.2
    delayed_acks: bool = False

    @property
    def name(self) -> str:
        """The congestion control, as the field spells it."""
        return _NAMES[self.kind]
