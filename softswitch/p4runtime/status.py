"""How a request fails, and the byte strings that every request carries."""

from finsy.proto import rpc_code

from softswitch.errors import SwitchError


class RequestError(SwitchError):
    """A refused request or update, with its gRPC status code."""

    def __init__(self, code: int, message: str) -> None:
        super().__init__(message)
        self.code = code


def invalid(message: str) -> RequestError:
    """The error for a request that is wrong in itself."""
    return RequestError(rpc_code.INVALID_ARGUMENT, message)


def unimplemented(message: str) -> RequestError:
    """The request is valid P4Runtime that the switch does not serve."""
    return RequestError(rpc_code.UNIMPLEMENTED, message)


def target_failure(message: str) -> RequestError:
    """BMv2 answers UNKNOWN for whatever its data plane refuses, a full table included."""
    return RequestError(rpc_code.UNKNOWN, message)


def decode_value(data: bytes, width: int) -> int:
    """Read a byte string of any length whose value fits `width` bits."""
    value = int.from_bytes(data)
    if value >> width:
        raise invalid(f"the value {value:#x} does not fit in {width} bits")
    return value


def encode_value(value: int) -> bytes:
    """The canonical byte string: as short as possible, but not empty."""
    return value.to_bytes((value.bit_length() + 7) // 8 or 1)
