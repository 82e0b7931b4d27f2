"""What happens in a network, as it waits for a plug-in to hear of it."""

from typing import NamedTuple

from finsy.proto import p4r


class SwitchReady(NamedTuple):
    """A switch has its program and its initial entries, for the first time or again."""

    node: str


class LinkChanged(NamedTuple):
    """The link with this index has gone down, come up, or got another capacity."""

    link: int


class SwitchMessage(NamedTuple):
    """A packet-in, a list of digests, or an idle-timeout notification."""

    node: str
    message: p4r.StreamMessageResponse


class HostFrame(NamedTuple):
    """A frame has reached a host."""

    host: str
    frame: bytes


Event = SwitchReady | LinkChanged | SwitchMessage | HostFrame
