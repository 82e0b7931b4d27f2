"""TLS for the gRPC server."""

import ssl
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import grpc

from softswitch.errors import SwitchError


@dataclass(frozen=True)
class Tls:
    """The server's PEM files. With `client_auth`, a client needs a certificate signed by `ca`."""

    certificate: Path
    key: Path
    ca: Path | None
    client_auth: bool

    def credentials(self) -> Any:
        """The files as gRPC wants them. They are checked first, since gRPC names no cause."""
        pair = self.key.read_bytes(), self.certificate.read_bytes()
        ca = self.ca.read_bytes() if self.ca else None
        try:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(self.certificate, self.key, password="")
            if self.ca:
                context.load_verify_locations(self.ca)
        except ssl.SSLError:
            raise SwitchError("the certificates and the key are not PEM files that match") from None
        return grpc.ssl_server_credentials([pair], ca, self.client_auth)
