"""What a lab's controller can see of the lab itself, beyond P4Runtime."""

import contextlib
from collections.abc import Sequence, Set
from pathlib import Path

from splitway.lab.host_sockets import HostSockets
from splitway.lab.state import LabState
from splitway.model.host_frames import HostFrames
from splitway.model.site import Site


class LabObserver:
    """Follows the file in which a lab keeps its state, for the controller of a user's programs."""

    def __init__(self, state_file: Path) -> None:
        self._file = state_file
        self._seen: tuple[object, ...] = ()
        self._links: tuple[Set[int], Sequence[float]] = frozenset(), ()

    def links(self, site: Site) -> tuple[Set[int], Sequence[float]]:
        """The site's links that are cut, and the capacity of each."""
        with contextlib.suppress(FileNotFoundError):  # the lab has ended
            status = self._file.stat()
            seen = (site, status.st_ino, status.st_mtime_ns, status.st_size)
            if seen != self._seen:
                self._links = LabState.read(self._file).link_states(site)
                self._seen = seen
        return self._links

    def hosts(self) -> contextlib.AbstractContextManager[HostFrames | None]:
        """Opens the hosts' interfaces, on the running event loop."""
        state = LabState.read(self._file)
        return contextlib.closing(HostSockets(state.host_namespaces, state.host_mtu))
