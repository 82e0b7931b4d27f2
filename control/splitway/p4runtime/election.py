"""Election ids. From P4Runtime 1.1 on, a primary needs an id as high as any that a switch has seen.

So a controller stands by with a low id, and takes over by raising it. Both kinds are above
p4runtime-shell's default of 2**64, so a shell joins as a backup.
"""

import secrets
import time

HIGHEST_ID = 2**128 - 1
# The high 64 bits of each kind of id.
_STANDBY = 1
_PRIMARY = 2


def standby_id() -> int:
    """An id to stand by with.

    It is lower the later it is drawn, so that a switch which promotes by itself picks the oldest.
    """
    return ((_STANDBY + 1) << 64) - time.time_ns()


def primary_id() -> int:
    """An id to lead with. It is above every standby's, and higher the later it is drawn."""
    return (_PRIMARY << 64) | time.time_ns()


def id_above(highest: int) -> int:
    """An id a little above `highest`. It is random, as two controllers may raise theirs at once."""
    return min(highest + 1 + secrets.randbits(30), HIGHEST_ID)


def is_standby_id(election_id: int) -> bool:
    """Whether `standby_id` could have drawn it."""
    return election_id >> 64 == _STANDBY and election_id > 1 << 64


def is_drawn_id(election_id: int) -> bool:
    """Whether it is of a kind that a controller draws for itself."""
    return is_standby_id(election_id) or election_id >> 64 == _PRIMARY
