import itertools
import random

from splitway.algorithms.bins.bins import bins_for_accuracy
from splitway.algorithms.planning.adapting import adapted_splits
from splitway.algorithms.planning.replanning import Replanner
from splitway.algorithms.planning.routing import Router
from splitway.algorithms.planning.rule_traffic import Workload
from splitway.algorithms.planning.series import recent
from splitway.formats.scenarios.reading import load_scenario
from splitway.model.plan import max_utilisation
from splitway.model.settings.routing import AdaptiveSettings


def test_many_hedged_splits_take_fewer_bins_and_stay_near_the_optimum(monkeypatch):
    network = load_scenario("gabriel/40/0").site.network
    generator = random.Random(0)
    pairs = generator.sample(list(itertools.permutations(network.nodes, 2)), 20)
    *earlier, present = ({pair: generator.expovariate(1) for pair in pairs} for _ in range(5))
    workload = Workload(present, {})
    settings = AdaptiveSettings()
    limit = Replanner(network).respond(workload).mlu * (1 + settings.threshold / 2)

    def bins():
        splits = adapted_splits(network, settings, workload, earlier, present_mlu=None)
        router = Router(network, network.weights, splits)
        for node in network.nodes:
            router.require_loop_free(node)
        assert max_utilisation(network, router.loads(present)) <= limit
        shares = (list(out.values()) for own in splits.values() for out in own.values())
        return sum(bins_for_accuracy(each, 0.001, 1, 1024) for each in shares)

    coarse = bins()
    monkeypatch.setattr(recent, "_FEW_SHARES", 10**9)
    assert coarse < bins() / 2
