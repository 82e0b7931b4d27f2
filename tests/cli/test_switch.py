import socket

import pytest


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((), "either a JSON program or --no-p4"),
        (("--no-p4", "-i", "eth0"), "PORT@NAME"),
        (("--no-p4", "-i", "1@no-such-if"), "cannot use the interface no-such-if"),
        (("--no-p4", "-i", "1@a", "--", "--cpu-port", "1"), "port number of its own"),
        (("missing.json",), "missing.json"),
    ],
)
def test_bad_arguments_are_named(splitway, arguments, cause):
    assert cause in splitway("switch", *arguments, code=2).stderr


def test_a_port_in_use_is_named(splitway):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = f"127.0.0.1:{taken.getsockname()[1]}"
        result = splitway("switch", "--no-p4", "--", "--grpc-server-addr", address, code=2)
    assert f"cannot listen on {address}" in result.stderr
