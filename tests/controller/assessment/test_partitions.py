from splitway.controller.assessment.partitions import partition_after
from splitway.model.failures import Failure
from splitway.model.matrices import DemandMatrix
from tests.support import network_of

CHAIN = network_of("ab", "bc", "cd", "de")
DEMANDS = DemandMatrix.of({("a", "e"): 1, ("d", "a"): 2, ("b", "e"): 4, ("c", "e"): 8})


def test_the_smaller_part_is_cut_off_and_a_failed_switchs_own_traffic_does_not_count():
    failure = Failure("switch b", nodes=frozenset("b"))
    assert partition_after(failure, CHAIN, DEMANDS) == (("a",), 3)
