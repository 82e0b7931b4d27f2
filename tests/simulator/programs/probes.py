"""A plug-in that pings h2 from h1 with frames of its own, in the simulator and the lab alike."""

from pathlib import Path

import splitway


def _ping(sender: splitway.Host, receiver: splitway.Host) -> bytes:
    addresses = bytes(map(int, f"{sender.ip}.{receiver.ip}".split(".")))
    header = bytes.fromhex("4500 001c 0000 0000 4001")
    checksum = -int.from_bytes(header + addresses) % 0xFFFF
    ethernet = bytes.fromhex(f"{sender.gateway_mac}{sender.mac}0800".replace(":", ""))
    return ethernet + header + checksum.to_bytes(2) + addresses + bytes.fromhex("0800f7ff00000000")


@splitway.register_controller
def probes(control: splitway.Control) -> None:
    first, second = control.hosts.values()
    control.every(0.1, lambda: first.send(_ping(first, second)))

    @control.on_host_frame
    def note(host: splitway.Host, frame: bytes) -> None:
        if frame[12:14] == b"\x08\x00" and frame[23] == 1:
            with Path("heard.txt").open("a") as heard:
                print(host.name, "reply" if frame[34] == 0 else "request", frame[22], file=heard)
