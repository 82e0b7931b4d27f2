"""Mininet's network, host and switch, changed where they do not suit the lab.

Mininet ends processes by name, anywhere on the machine, in `iperf` and in `stopXterms`, which
`stop` calls. Both are replaced here, so `py net.iperf()` at the prompt is safe too.
"""

import itertools
import os
import shlex
from collections.abc import Sequence
from typing import Any

from mininet.log import output
from mininet.net import Mininet
from mininet.node import Host, Node, Switch

from splitway.errors import SplitwayError, suggestion
from splitway.lab.iperf import measure_throughput
from splitway.lab.links import CUT_QDISC, UNSHAPED_QDISC, LabLinks, run_inside
from splitway.lab.next_hops import NextHopHosts
from splitway.lab.routers import FrrProcess
from splitway.lab.signals import has_ended
from splitway.lab.switches import SwitchProcess

# A signal that comes just before a wait does not end it, so no wait is longer than this.
LONGEST_WAIT_MS = 200


class _LabNode(Node):  # type: ignore[misc]
    """A node that raises once its shell has ended, where Mininet's would wait for ever."""

    def require_shell(self) -> None:
        """Raise if the shell has ended."""
        if self.shell is None or has_ended(self.shell):
            self.waiting = False
            raise SplitwayError(f"the shell of {self.name} has ended")

    def sendCmd(self, *words: object, **options: object) -> None:  # noqa: N802
        self.require_shell()
        super().sendCmd(*words, **options)

    def waitReadable(self, timeoutms: int | None = None) -> Any:  # noqa: N802
        ready = super().waitReadable(LONGEST_WAIT_MS if timeoutms is None else timeoutms)
        if not ready:
            self.require_shell()
        return ready

    def read(self, size: int = 1024) -> Any:
        """Wait for output. Even after a poll there may be none, if the shell has just ended."""
        terminal = self.stdout.fileno()
        os.set_blocking(terminal, False)
        try:
            while True:
                try:
                    return super().read(size)
                except BlockingIOError:
                    self.require_shell()
                    self.pollOut.poll(LONGEST_WAIT_MS)
        finally:
            os.set_blocking(terminal, True)


class LabHost(_LabNode, Host):  # type: ignore[misc]
    """A host of the lab."""


class LabSwitch(_LabNode, Switch):  # type: ignore[misc]
    """Gives Mininet's `switch s1 stop` and `switch s1 start` their meaning."""

    process: SwitchProcess | FrrProcess

    def start(self, _controllers: object) -> None:
        self.process.stop()
        self.process.start()
        if isinstance(self.process, SwitchProcess):
            self.process.wait_until_listening()

    def stop(self, deleteIntfs: bool = False) -> None:
        self.process.stop()


class LabBridge(_LabNode, Switch):  # type: ignore[misc]
    """A LAN: a Linux bridge in a namespace of its own, with its switch on the `UPLINK`."""

    DEVICE = "bridge0"
    UPLINK = "uplink"

    def start(self, _controllers: object = None) -> None:
        run_on(self, "ip", "link", "set", self.DEVICE, "up")

    def stop(self, deleteIntfs: bool = False) -> None:
        run_on(self, "ip", "link", "set", self.DEVICE, "down")


class LabNetwork(Mininet):  # type: ignore[misc]
    """What the prompt's commands act on. Those that cannot be carried out raise."""

    lab_links: LabLinks
    next_hops: NextHopHosts
    routers: list[tuple[FrrProcess, int]]
    """Each FRR, and the neighbours that it should have."""

    def __init__(self) -> None:
        super().__init__(host=LabHost, controller=None, build=False)

    def require_node(self, name: str) -> None:
        """Raise unless a host or a switch has this name."""
        if name not in self:
            raise SplitwayError(f"there is no node {name}" + suggestion(name, self))

    def node_named(self, name: str) -> Any:
        """The host or the switch that a user means."""
        self.require_node(name)
        return self[name]

    def configLinkStatus(self, src: str, dst: str, status: str) -> None:
        """Make a link lose everything, as a cut cable does, or mend it."""
        near = self.node_named(src)
        far = self.node_named(dst)
        pairs = near.connectionsTo(far) or _lan_cable(near, far) or _lan_cable(far, near)
        if not pairs:
            raise SplitwayError(f"no link joins {src} and {dst}")
        for interface in itertools.chain.from_iterable(pairs):
            self._set_state(interface, status != "down")

    def set_host_state(self, name: str, is_up: bool) -> None:
        """Cut a host's own cable, or mend it. Any thread may call this."""
        link = self[name].intf().link
        for interface in (link.intf1, link.intf2):
            self._set_state(interface, is_up)

    def _set_state(self, interface: Any, is_up: bool) -> None:
        """It keeps out of the node's shell, in which the prompt may be running a command."""
        # Every host has an eth0, and a daemon's twin has the name of its switch's interface.
        pid = interface.node.pid if interface.node.inNamespace else None
        index = self.lab_links.index_of(interface.name, pid)
        if index is not None:
            self.lab_links.set_state(index, is_up)
            return
        qdisc = UNSHAPED_QDISC if is_up else CUT_QDISC
        run_inside(pid, "tc", "qdisc", "replace", "dev", interface.name, *qdisc)

    def iperf(
        self,
        hosts: Sequence[Any] | None = None,
        l4Type: str = "TCP",  # noqa: N803 (Mininet's names)
        udpBw: str = "10M",  # noqa: N803
        seconds: int = 5,
    ) -> list[str]:
        """Print and return the rates received and sent, from the first host to the last."""
        hosts = hosts or self.hosts
        for host in hosts:
            if host not in self.hosts:
                raise SplitwayError(f"iperf runs between hosts, and {host} is not one")
        if len(set(hosts)) < 2:
            raise SplitwayError("iperf needs two different hosts")
        if l4Type not in ("TCP", "UDP"):
            raise SplitwayError(f"iperf sends TCP or UDP, and not {l4Type}")
        client = hosts[0]
        server = hosts[-1]
        udp_rate = udpBw if l4Type == "UDP" else None
        output(f"*** Iperf: testing {l4Type} bandwidth between {client} and {server}\n")
        throughput = measure_throughput(client, server, seconds, udp_rate)
        received, sent = (f"{rate:.2f} Mbits/sec" for rate in throughput)
        output(f"*** Results: {received} received, {sent} sent\n")
        return [udp_rate, received, sent] if udp_rate else [received, sent]

    def stopXterms(self) -> None:  # noqa: N802
        """End the terminals and X11 tunnels that this network opened."""
        for process in filter(None, self.terms):  # a local display needs no tunnel
            process.kill()
            process.wait()
        self.terms.clear()


def _lan_cable(host: Any, switch: Any) -> list[tuple[Any, Any]]:
    """The ends of a host's own cable, if that leads to a LAN of this switch."""
    if not isinstance(host, LabHost) or not isinstance(switch, LabSwitch):
        return []
    link = host.intf().link
    lan = link.intf2.node
    is_joined = isinstance(lan, LabBridge) and lan.connectionsTo(switch)
    return [(link.intf1, link.intf2)] if is_joined else []


def run_on(node: Any, *words: object) -> None:
    """Run a command that says nothing when it succeeds."""
    command = shlex.join(map(str, words))
    complaint = node.cmd(command).strip()
    if complaint:
        raise SplitwayError(f"`{command}` failed on {node.name}: {complaint}")
