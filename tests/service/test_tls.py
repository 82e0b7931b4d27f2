"""TLS between the controller and its switches."""

import asyncio
import json
import shutil
import subprocess

import pytest

from splitway.errors import InputError
from splitway.formats.scenarios.credentials import read_credentials
from splitway.lab.nanomsg_switch import NanomsgSwitch
from splitway.lab.switches import SwitchProcess
from splitway.model.choices import SwitchKind
from splitway.model.settings.connections import TlsSettings
from splitway.p4runtime.grpc_transport import GrpcTransport
from splitway.p4runtime.switch import Switch
from splitway.p4runtime.transport import SwitchUnavailableError
from splitway.pipeline.compiled import pipeline_config


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    """Three self-signed certificates, each of which is its own authority."""
    if not shutil.which("openssl"):
        pytest.skip("openssl is not on PATH")
    folder = tmp_path_factory.mktemp("keys")
    for name in ("switch", "controller", "stranger"):
        command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes"
        options = (
            f"-subj /CN={name} -addext subjectAltName=DNS:{name} -keyout {name}.key -out {name}.pem"
        )
        subprocess.run(
            [*command.split(), *options.split()], cwd=folder, check=True, capture_output=True
        )
    return folder


def is_served(address, keys, ca=None, name=None):
    own = {"certificate": f"{name}.pem", "key": f"{name}.key"} if name else {}
    credentials = ca and read_credentials(TlsSettings(ca=f"{ca}.pem", server_name=ca, **own), keys)

    async def attempt():
        switch = Switch("s", GrpcTransport(address, 0, credentials=credentials), pipeline_config())
        try:
            await switch.open()
            return "routes" in await switch.read_tables()
        except SwitchUnavailableError:
            return False
        finally:
            await switch.close()

    return asyncio.run(attempt())


@pytest.mark.parametrize("is_mutual", [False, True])
def test_each_side_is_served_only_by_whom_it_trusts(switch_kind, keys, tmp_path, is_mutual):
    flags = [
        "--grpc-server-ssl",
        f"--grpc-server-cert={keys}/switch.pem",
        f"--grpc-server-key={keys}/switch.key",
    ]
    if is_mutual:
        flags += ["--grpc-server-with-client-auth", f"--grpc-server-cacert={keys}/controller.pem"]
    flags = [word for flag in flags for word in flag.split("=")]
    ports = ["--packet-in", f"ipc://{tmp_path}/packets"]
    with SwitchProcess(switch_kind, ports, grpc_arguments=flags) as switch:
        switch.wait_until_listening()
        assert is_served(switch.address, keys, "switch", "controller")
        assert is_served(switch.address, keys, "switch") != is_mutual
        assert is_served(switch.address, keys, "switch", "stranger") != is_mutual
        assert not is_served(switch.address, keys, "stranger", "controller")
        assert not is_served(switch.address, keys)


def test_a_key_that_does_not_match_is_named(keys):
    settings = TlsSettings(ca="switch.pem", certificate="controller.pem", key="stranger.key")
    with pytest.raises(InputError, match=r"stranger\.key: it holds no unencrypted PEM key"):
        read_credentials(settings, keys)


@pytest.mark.slow
def test_discovery_uses_the_certificates_and_writes_them_down(keys, splitway):
    flags = ["--grpc-server-ssl", "--grpc-server-cert", f"{keys}/switch.pem"]
    flags += ["--grpc-server-key", f"{keys}/switch.key"]
    with NanomsgSwitch(SwitchKind.EMBEDDED, grpc_arguments=flags) as switch:
        switch.connect()
        command = ("discover", switch.process.address, "--wait", 0, "--json")
        tls = ("--tls-ca", keys / "switch.pem", "--tls-server-name", "switch")
        found = json.loads(splitway(*command, *tls, code=1).stdout)
        assert found["unlinked"] == ["s1"]
        assert found["tls"] == {"ca": f"{keys}/switch.pem", "server_name": "switch"}
        assert not json.loads(splitway(*command, code=1).stdout)["answered"]
