from splitway.model.policy_flows import Pattern, PolicyFlow
from splitway.model.precedence import Precedence

TEN = 10 << 24
LONG_DESTINATION = Pattern(TEN, 24, TEN, 8)
LONG_SOURCE = Pattern(TEN, 8, TEN, 24)


def flow_of(pattern, priority=0):
    return PolicyFlow(str(pattern), pattern, "a", {"b": 1}, rate=1, priority=priority)


def test_among_equal_priorities_the_longer_destination_beats_the_longer_source():
    precedence = Precedence([flow_of(LONG_DESTINATION), flow_of(LONG_SOURCE)])
    assert precedence.levels == {LONG_SOURCE: 1, LONG_DESTINATION: 2}
    assert precedence.shields([("a", LONG_SOURCE)]) == [("a", LONG_DESTINATION)]


def test_a_higher_priority_beats_a_longer_destination():
    precedence = Precedence([flow_of(LONG_DESTINATION), flow_of(LONG_SOURCE, priority=1)])
    assert precedence.levels == {LONG_DESTINATION: 1, LONG_SOURCE: 2}
