"""Asks an FRR daemon a question on its vty socket, as vtysh does."""

import asyncio
import json
from pathlib import Path
from typing import Any

from splitway.errors import SplitwayError

_END_OF_ANSWER = b"\0\0\0"  # a byte of status follows
_LONGEST_ANSWER = 1 << 28
_TIMEOUT = 5.0


async def show(socket: Path, subject: str) -> Any:
    """The answer to `show SUBJECT json`. Nothing else is ever sent, so nothing is changed."""
    try:
        async with asyncio.timeout(_TIMEOUT):
            reader, writer = await asyncio.open_unix_connection(socket, limit=_LONGEST_ANSWER)
            try:
                writer.write(f"show {subject} json\0".encode())
                answer = await reader.readuntil(_END_OF_ANSWER)
                await reader.readexactly(1)
            finally:
                writer.close()
    except (OSError, EOFError, asyncio.LimitOverrunError) as error:
        cause = getattr(error, "strerror", None) or "it gives no whole answer"
        raise SplitwayError(f"no daemon answers at {socket}: {cause}") from None
    try:
        return json.loads(answer.removesuffix(_END_OF_ANSWER) or "{}")
    except ValueError:
        raise SplitwayError(f"the daemon at {socket} does not answer in JSON") from None
