"""Opens a gRPC channel to a switch, with the options that P4Runtime's messages need."""

from typing import Any

import grpc

from splitway.model.scenario import Credentials

_OPTIONS = (
    ("grpc.max_receive_message_length", 256 * 1024 * 1024),
    ("grpc.max_metadata_size", 4 * 1024 * 1024),  # a failed batch reports on every update
    ("grpc.enable_http_proxy", 0),
    ("grpc.use_local_subchannel_pool", 1),
)


def new_channel(api: Any, address: str, tls: Credentials | None) -> Any:
    """`api` is `grpc` for a blocking channel, or `grpc.aio`."""
    if tls is None:
        return api.insecure_channel(address, _OPTIONS)
    credentials = grpc.ssl_channel_credentials(tls.ca, tls.key, tls.certificate)
    options: list[tuple[str, object]] = list(_OPTIONS)
    if tls.server_name:
        options.append(("grpc.ssl_target_name_override", tls.server_name))
    return api.secure_channel(address, credentials, options)
