"""The rate limit on the ICMP errors that the controller sends in a switch's name."""

from splitway.model.forwarding import IcmpSource


class IcmpLimiter:
    """The generic cell rate algorithm for each switch, as the pipeline has it."""

    def __init__(self) -> None:
        self._due: dict[str, float] = {}  # when each switch's next error is, at its rate

    def allows(self, node: str, icmp: IcmpSource, now: float) -> bool:
        """Whether a switch may send one more error, which then counts as sent."""
        due = max(self._due.get(node, now), now)
        if due - now > (icmp.burst - 0.5) / icmp.rate:  # the half is for rounding
            return False
        self._due[node] = due + 1 / icmp.rate
        return True
