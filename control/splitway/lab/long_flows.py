"""A scenario's long flows, sent between the lab's hosts from one thread."""

import contextlib
import heapq
import itertools
import selectors
import socket
import struct
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence

from splitway.errors import InputError
from splitway.lab.losses import Loss
from splitway.lab.namespaces import host_interface, socket_inside
from splitway.model.flows import Flow
from splitway.model.settings.traffic import TrafficSettings
from splitway.model.wiring import HOST_MTU, LABEL_BYTES, Host
from splitway.traffic.frames import UDP_HEADERS_BYTES, udp_frame

_ETHERTYPE_IPV4 = 0x0800
_SO_RCVBUFFORCE = 33
_RECEIVE_BUFFER_BYTES = 1 << 23
_IP_AND_UDP_BYTES = 28
_LARGEST_SEGMENT = HOST_MTU - LABEL_BYTES - _IP_AND_UDP_BYTES
_MOST_CONNECTIONS = 10_000
_TIME_TO_DRAIN = 1.0
_LONGEST_WAIT = 0.05
_STAMP = struct.Struct("!8sQ")
_MARK = b"splitway"
_TOTAL_RETRANSMITS = struct.Struct("100xI")  # in Linux's struct tcp_info


class LongFlows(ABC):
    """Sends flows at their rates, and notes which packets are lost.

    `host_pids` has a process of each host, whose namespace the sockets are made in.
    """

    def __init__(
        self, flows: Sequence[Flow], settings: TrafficSettings, host_pids: Mapping[str, int]
    ) -> None:
        if settings.kind == "tcp" and len(flows) > _MOST_CONNECTIONS:
            raise InputError("traffic.long_flows", f"the lab opens at most {_MOST_CONNECTIONS:,}")
        self._flows = flows
        self._duration = settings.duration
        self._segment = min(settings.segment, _LARGEST_SEGMENT)
        self._host_pids = host_pids
        self._cleanup = contextlib.ExitStack()
        self._selector = self._cleanup.enter_context(selectors.DefaultSelector())

    def run(self, start: float, stopping: threading.Event) -> list[Loss]:
        """Send for the traffic's duration. Return the losses, with their times from `start`."""
        end = self._duration + _TIME_TO_DRAIN
        with self._cleanup:
            self._open()
            for at, number in self._departures():
                self._receive_until(start + at, stopping)
                now = time.monotonic() - start
                if stopping.is_set() or now > end:
                    break
                self._send(number, now)
            else:
                self._receive_until(start + end, stopping)
        return self._losses()

    def _departures(self) -> Iterator[tuple[float, int]]:
        """The time of each packet, in order, with the number of its flow."""
        schedules = (
            zip(flow.rate_schedule.times(self._segment), itertools.repeat(number))
            for number, flow in enumerate(self._flows)
            if flow.rate_schedule
        )
        for at, number in heapq.merge(*schedules):
            if at >= self._duration:
                return
            yield at, number

    def _receive_until(self, deadline: float, stopping: threading.Event) -> None:
        """Serve the sockets that are readable, at least once even if the deadline has passed."""
        while not stopping.is_set():
            left = deadline - time.monotonic()
            for key, _ in self._selector.select(min(max(left, 0), _LONGEST_WAIT)):
                on_readable = key.data
                on_readable(key.fileobj)
            if left <= 0:
                return

    @abstractmethod
    def _open(self) -> None: ...

    @abstractmethod
    def _send(self, number: int, now: float) -> None: ...

    @abstractmethod
    def _losses(self) -> list[Loss]: ...

    def _socket(self, host: Host, make: Callable[[], socket.socket]) -> socket.socket:
        made = self._cleanup.enter_context(socket_inside(self._host_pids[host.name], make))
        made.setblocking(False)
        return made


class UdpFlows(LongFlows):
    """UDP in the simulator's own frames, so each flow has the same addresses and the same path.

    A packet has also arrived if it reaches one of the `other_exits`.
    """

    def __init__(
        self,
        flows: Sequence[Flow],
        settings: TrafficSettings,
        host_pids: Mapping[str, int],
        other_exits: Sequence[Host] = (),
    ) -> None:
        super().__init__(flows, settings, host_pids)
        self._other_exits = other_exits

    def _open(self) -> None:
        def packet_socket() -> socket.socket:
            made = socket.socket(socket.AF_PACKET, socket.SOCK_RAW)
            made.setsockopt(socket.SOL_SOCKET, _SO_RCVBUFFORCE, _RECEIVE_BUFFER_BYTES)
            made.bind((host_interface(), _ETHERTYPE_IPV4))
            return made

        hosts = {host.name: host for host in self._other_exits}
        for flow in self._flows:
            hosts |= {host.name: host for host in (flow.sender, flow.receiver, *(flow.exits or ()))}
        self._sockets = {name: self._socket(host, packet_socket) for name, host in hosts.items()}
        for host_socket in self._sockets.values():
            self._selector.register(host_socket, selectors.EVENT_READ, self._receive)
        self._serials = itertools.count()
        self._in_flight: dict[int, Loss] = {}

    def _send(self, number: int, now: float) -> None:
        flow = self._flows[number]
        serial = next(self._serials)
        size = UDP_HEADERS_BYTES + self._segment
        stamp = _STAMP.pack(_MARK, serial)
        is_meant_to_be_dropped = flow.exits == ()
        if not is_meant_to_be_dropped:
            self._in_flight[serial] = Loss(now, number)
        frame = udp_frame(flow.sender, flow.five_tuple, size, stamp, flow.dscp)
        with contextlib.suppress(OSError):  # as when the host's own link is cut
            self._sockets[flow.sender.name].send(frame)

    def _receive(self, source: socket.socket) -> None:
        with contextlib.suppress(OSError):
            while True:
                stamp = source.recv(UDP_HEADERS_BYTES + _STAMP.size)[UDP_HEADERS_BYTES:]
                if stamp.startswith(_MARK) and len(stamp) == _STAMP.size:
                    _, serial = _STAMP.unpack(stamp)
                    self._in_flight.pop(serial, None)

    def _losses(self) -> list[Loss]:
        return list(self._in_flight.values())


class TcpFlows(LongFlows):
    """Linux TCP between the hosts' own addresses. Each retransmission counts as a loss."""

    def _open(self) -> None:
        listeners = {}
        for host in {flow.receiver for flow in self._flows}:
            listeners[host] = self._socket(
                host, lambda: socket.create_server(("", 0), backlog=4096)
            )
            self._selector.register(listeners[host], selectors.EVENT_READ, self._accept)
        self._senders = [self._socket(flow.sender, socket.socket) for flow in self._flows]
        for flow, sender in zip(self._flows, self._senders, strict=True):
            sender.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            sender.setsockopt(socket.IPPROTO_IP, socket.IP_TOS, flow.dscp << 2)
            port = listeners[flow.receiver].getsockname()[1]
            sender.connect_ex((str(flow.receiver.address.ip), port))
        self._retransmits = [0] * len(self._flows)
        self._lost: list[Loss] = []

    def _send(self, number: int, now: float) -> None:
        with contextlib.suppress(OSError):  # not connected yet, or held back by the network
            self._senders[number].send(bytes(self._segment))
        info = self._senders[number].getsockopt(
            socket.IPPROTO_TCP, socket.TCP_INFO, _TOTAL_RETRANSMITS.size
        )
        (retransmits,) = _TOTAL_RETRANSMITS.unpack(info)
        self._lost += [Loss(now, number)] * (retransmits - self._retransmits[number])
        self._retransmits[number] = retransmits

    def _accept(self, listener: socket.socket) -> None:
        with contextlib.suppress(OSError):
            connection, _ = listener.accept()
            self._cleanup.enter_context(connection)
            connection.setblocking(False)
            self._selector.register(connection, selectors.EVENT_READ, self._drain)

    def _drain(self, connection: socket.socket) -> None:
        with contextlib.suppress(OSError):
            if not connection.recv(1 << 16):
                self._selector.unregister(connection)

    def _losses(self) -> list[Loss]:
        return self._lost
