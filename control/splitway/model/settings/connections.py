"""How the controller reaches the switches."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from splitway.model.settings.base import Name, Settings

Address = Annotated[str, Field(pattern=r"^\S+:\d{1,5}$")]
DeviceId = Annotated[int, Field(ge=0, lt=2**64)]


class Endpoint(Settings):
    """Where a switch serves P4Runtime."""

    address: Address
    device_id: DeviceId = 0


def default_endpoint(number: int, first_port: int) -> Endpoint:
    """The endpoint of a switch for which the scenario gives none. `number` counts from 1."""
    return Endpoint(address=f"127.0.0.1:{first_port + number - 1}", device_id=number - 1)


class TlsSettings(Settings):
    """The PEM files for TLS to the switches. A `certificate` and its `key` make it mutual."""

    ca: Name
    certificate: Name | None = None
    key: Name | None = None
    server_name: Name | None = None

    @model_validator(mode="after")
    def _check_pair(self) -> Self:
        if bool(self.certificate) != bool(self.key):
            raise ValueError("give both a certificate and its key, or neither")
        return self
