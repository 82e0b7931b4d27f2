from collections import Counter

import numpy as np
import pytest

from splitway.model.address_sample import AddressSample
from splitway.model.default_wiring import default_wiring
from splitway.model.flows import Flow, FlowBatch
from splitway.model.forwarding import FiveTuple
from splitway.traffic.addresses import with_sampled_addresses
from tests.support import network_of

WIRING = default_wiring(network_of("ab"))
FLOW = Flow(0, *WIRING.hosts, FiveTuple(1, 2, 17, 3, 4), size=100)


def sample_at_the_receiver(field):
    return AddressSample(
        field=field, hosts=np.array([1, 1]), addresses=np.array([70, 80]), sizes=np.array([1, 3])
    )


def test_addresses_are_drawn_in_proportion_to_their_bytes():
    batch = FlowBatch.of([FLOW] * 2000, {host.name: n for n, host in enumerate(WIRING.hosts)})
    (drawn,) = with_sampled_addresses([batch], sample_at_the_receiver("dst"), WIRING, seed=0)
    counts = Counter(map(tuple, drawn.tuples.tolist()))
    assert counts == pytest.approx({(1, 70, 17, 3, 4): 500, (1, 80, 17, 3, 4): 1500}, abs=80)


def test_a_host_that_the_sample_lacks_keeps_its_addresses():
    sample = sample_at_the_receiver("src")
    assert list(with_sampled_addresses([FLOW], sample, WIRING, seed=0)) == [FLOW]
