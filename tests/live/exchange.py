"""Runs on a switch's machine, and sends or counts frames on the interface of that switch's host."""

import contextlib
import socket
import sys
import time

from splitway.model.default_wiring import default_wiring
from splitway.model.forwarding import FiveTuple
from splitway.model.network import Network
from splitway.traffic.frames import UDP, udp_frame

COUNT = 20

if __name__ == "__main__":
    sender, receiver = default_wiring(Network("", ("a", "b"), ())).hosts
    with socket.socket(socket.AF_PACKET, socket.SOCK_RAW) as wire:
        wire.bind(("host", 0x0800))
        if sys.argv[1] == "send":
            unrouted = [10 << 24 | 1 << 16 | n for n in range(int(sys.argv[2]))]
            for destination in unrouted + [int(receiver.address.ip)] * COUNT * 5:
                flow = FiveTuple(int(sender.address.ip), destination, UDP, 1, 2)
                wire.send(udp_frame(sender, flow, 1400))
                time.sleep(0.0005)
        else:
            print(flush=True)
            wire.settimeout(20)
            arrived = 0
            with contextlib.suppress(TimeoutError):
                while arrived < COUNT:
                    wire.recv(2000)
                    arrived += 1
            print(arrived)
