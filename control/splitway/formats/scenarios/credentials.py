"""The certificates and the key for TLS to the switches."""

import ssl
from pathlib import Path

from splitway.errors import InputError
from splitway.formats.files.text import read_bytes
from splitway.model.scenario import Credentials
from splitway.model.settings.connections import TlsSettings


def read_credentials(settings: TlsSettings, folder: Path) -> Credentials:
    """Read the files, and check them here, because gRPC would only fail to connect."""
    names = settings.ca, settings.certificate, settings.key
    ca, certificate, key = (read_bytes(folder / name) if name else None for name in names)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    try:
        context.load_verify_locations(folder / settings.ca)
    except ssl.SSLError:
        raise InputError(str(folder / settings.ca), "it holds no PEM certificate") from None
    if settings.certificate and settings.key:
        try:
            context.load_cert_chain(folder / settings.certificate, folder / settings.key, "")
        except ssl.SSLError:
            cause = f"it holds no unencrypted PEM key for {settings.certificate}"
            raise InputError(str(folder / settings.key), cause) from None
    return Credentials(ca or b"", certificate, key, settings.server_name)
