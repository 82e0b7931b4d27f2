"""The command line of `simple_switch_grpc`, so that scripts written for BMv2 run this switch.

It uses argparse because Typer has no option whose value may be left out, as that of `--pcap` may.
"""

import argparse
import asyncio
import contextlib
import signal
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from softswitch.errors import SwitchError

if TYPE_CHECKING:
    from softswitch.ports.interfaces import InterfacePorts

_IGNORED_SWITCHES = ("--log-console", "--log-flush")
_IGNORED_OPTIONS = ("--log-level", "-L", "--nanolog", "--notifications-addr", "--thrift-port")
_EXAMPLE = (
    "Example: splitway switch --no-p4 -i 1@veth0 -i 2@veth2 -- "
    "--grpc-server-addr 127.0.0.1:50051 --cpu-port 510"
)


def main(arguments: Sequence[str], name: str = "python -m softswitch") -> int:
    """Run a switch until it is interrupted, and return the exit code."""
    parser = _parser(name)
    # BMv2 wants `--` before the options of its gRPC target. Here it is optional.
    options = parser.parse_args([argument for argument in arguments if argument != "--"])
    _check_options(parser, options)
    try:
        _run(options)
    except (SwitchError, OSError) as error:
        print(f"{name}: {error}", file=sys.stderr)
        return 2
    return 0


def _check_options(parser: argparse.ArgumentParser, options: argparse.Namespace) -> None:
    """Exit with a usage error if some options do not go together."""
    if options.no_p4 == (options.program is not None):
        parser.error("give either a JSON program or --no-p4")
    if options.packet_in and any((options.interface, options.pcap, options.delays, options.rates)):
        excluded = "-i, --pcap, --delays and --rates"
        parser.error(f"--packet-in replaces the interfaces, so it excludes {excluded}")
    ports = [port for port, _ in options.interface] + [options.cpu_port]
    if len(set(ports)) < len(ports):
        parser.error("each interface, and the CPU port, needs a port number of its own")
    secrets = options.grpc_server_cert, options.grpc_server_key
    if options.grpc_server_ssl and not all(secrets):
        parser.error("--grpc-server-ssl needs --grpc-server-cert and --grpc-server-key")
    if options.grpc_server_with_client_auth and not options.grpc_server_cacert:
        parser.error("--grpc-server-with-client-auth needs --grpc-server-cacert")
    if any((*secrets, options.grpc_server_cacert)) and not options.grpc_server_ssl:
        parser.error("certificates and keys need --grpc-server-ssl")


def _run(options: argparse.Namespace) -> None:
    # Imported late, so that --help does not wait for gRPC.
    from softswitch.device import Device
    from softswitch.p4runtime.tls import Tls
    from softswitch.ports import Ports
    from softswitch.ports.files import read_rates
    from softswitch.ports.interfaces import InterfacePorts
    from softswitch.standalone import run_switch

    device = Device(options.device_id, priority_queues=options.priority_queues)
    if options.program:
        device.run_program(options.program.read_bytes())
    ports: Ports
    if options.packet_in:
        from softswitch.ports.nanomsg import NanomsgPorts

        ports = NanomsgPorts(options.packet_in)
    else:
        rates = read_rates(options.rates) if options.rates else None
        ports = InterfacePorts(dict(options.interface), options.pcap, rates)
    tls = None
    if options.grpc_server_ssl:
        tls = Tls(
            certificate=options.grpc_server_cert,
            key=options.grpc_server_key,
            ca=options.grpc_server_cacert,
            client_auth=options.grpc_server_with_client_auth,
        )
    loop = asyncio.Runner(loop_factory=lambda: asyncio.SelectorEventLoop(ports.selector))
    with contextlib.closing(ports), loop:
        if (options.delays or options.rates) and isinstance(ports, InterfacePorts):
            _read_files(ports, options)
            loop.get_loop().add_signal_handler(signal.SIGHUP, _reread, ports, options)
        loop.run(run_switch(device, ports, options.cpu_port, options.grpc_server_addr, tls))


def _read_files(ports: "InterfacePorts", options: argparse.Namespace) -> None:
    from softswitch.ports.files import read_delays, read_rates

    delays = read_delays(options.delays) if options.delays else {}
    if options.rates:
        ports.set_rates(read_rates(options.rates))
    ports.set_delays(delays)


def _reread(ports: "InterfacePorts", options: argparse.Namespace) -> None:
    try:
        _read_files(ports, options)
    except SwitchError as error:
        print(f"the rates and delays stay as they are: {error}", file=sys.stderr)


def _parser(name: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        name, description="Run the embedded P4 switch.", epilog=_EXAMPLE, allow_abbrev=False
    )
    add = parser.add_argument
    add("program", nargs="?", type=Path, help="BMv2 JSON from p4c")
    add("--no-p4", action="store_true", help="start without a program, and wait for a controller")
    add(
        "-i",
        "--interface",
        action="append",
        default=[],
        type=_interface,
        metavar="PORT@NAME",
        help="attach a network interface as a port",
    )
    add("--packet-in", metavar="ADDRESS", help="use a nanomsg socket in place of interfaces")
    add("--pcap", nargs="?", const=Path(), type=Path, metavar="DIR", help="record each interface")
    add("--delays", type=Path, metavar="JSON", help="seconds by port; SIGHUP reads it again")
    add(
        "--rates", type=Path, metavar="JSON", help="Mbit/s by port, which then has queues; likewise"
    )
    add("--device-id", type=int, default=0, metavar="N", help="default: %(default)s")
    add("--cpu-port", type=int, metavar="PORT", help="the port for packet-in and packet-out")
    add(
        "--priority-queues",
        type=_queue_count,
        default=1,
        metavar="N",
        help="a packet with a priority of N or more is dropped; default: %(default)s",
    )
    add(
        "--grpc-server-addr",
        default="127.0.0.1:9559",
        metavar="HOST:PORT",
        help="default: %(default)s",
    )
    add("--grpc-server-ssl", action="store_true", help="serve over TLS")
    add("--grpc-server-cert", type=Path, metavar="PEM", help="the switch's certificate")
    add("--grpc-server-key", type=Path, metavar="PEM", help="its private key")
    add("--grpc-server-cacert", type=Path, metavar="PEM", help="who signs clients' certificates")
    add("--grpc-server-with-client-auth", action="store_true", help="refuse clients without one")
    ignored = parser.add_argument_group("accepted for BMv2's sake, and ignored")
    ignored.add_argument(*_IGNORED_SWITCHES, action="store_true")
    ignored.add_argument(*_IGNORED_OPTIONS, metavar="VALUE")
    return parser


def _interface(text: str) -> tuple[int, str]:
    port, _, name = text.partition("@")
    if not (port.isdecimal() and int(port) < 511 and name):
        raise argparse.ArgumentTypeError(f"expected PORT@NAME with a port below 511, not {text!r}")
    return int(port), name


def _queue_count(text: str) -> int:
    if not (text.isdecimal() and 0 < int(text) < 2**32):
        raise argparse.ArgumentTypeError(f"expected a number of queues from 1 on, not {text!r}")
    return int(text)
