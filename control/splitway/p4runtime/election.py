"""Election ids. From P4Runtime 1.1 on, a primary needs an id as high as any that a switch has seen.

So a controller stands by with a low id, and takes over by raising it. Both kinds are above
p4runtime-shell's default of 2**64, so a shell joins as a backup.
"""

import secrets
import time

HIGHEST_ID = 2**128 - 1
_STANDBY, _PRIMARY = 1, 2  # the high 64 bits


def standby_id() -> int:
    """Lower the later it is drawn, so that a switch which promotes by itself picks the oldest."""
    return (_STANDBY + 1 << 64) - time.time_ns()


def primary_id() -> int:
    """Higher the later it is drawn, and above every standby's."""
    return _PRIMARY << 64 | time.time_ns()


def id_above(highest: int) -> int:
    """A little higher. Two controllers that raise their ids at once must not draw the same."""
    return min(highest + 1 + secrets.randbits(30), HIGHEST_ID)


def is_standby_id(election_id: int) -> bool:
    """Whether `standby_id` could have drawn it."""
    return election_id >> 64 == _STANDBY and election_id > 1 << 64


def is_drawn_id(election_id: int) -> bool:
    """Whether it is of a kind that a controller draws for itself."""
    return is_standby_id(election_id) or election_id >> 64 == _PRIMARY
