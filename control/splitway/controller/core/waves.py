"""Asks many switches at once, but not so many that their answers hold up the event loop."""

import asyncio
from collections.abc import Callable, Coroutine, Sequence
from typing import Any, TypeVar

_READS_AT_ONCE = 32
_WAIT_FOR_READS = 0.05  # seconds, after which the next ones start anyway

Answer = TypeVar("Answer")


async def ask_each(
    nodes: Sequence[str], ask: Callable[[str], Coroutine[Any, Any, Answer | None]]
) -> dict[str, Answer]:
    """The answers of those that give one. They are asked in waves, which none can hold up."""
    tasks: list[asyncio.Task[Answer | None]] = []
    try:
        for start in range(0, len(nodes), _READS_AT_ONCE):
            if tasks:
                await asyncio.wait(tasks[-_READS_AT_ONCE:], timeout=_WAIT_FOR_READS)
            tasks += map(asyncio.create_task, map(ask, nodes[start : start + _READS_AT_ONCE]))
        answers = await asyncio.gather(*tasks)
    finally:
        for task in tasks:
            task.cancel()
    return {node: answer for node, answer in zip(nodes, answers, strict=True) if answer}
