"""When adaptive routing moves, and to what. The controller and `assess` both ask this."""

from collections.abc import Sequence, Set

from splitway.algorithms.planning.replanning import Replanner
from splitway.algorithms.planning.rule_traffic import Workload
from splitway.model.network import Demands, Network
from splitway.model.plan import Splits
from splitway.model.settings.routing import AdaptiveSettings

_SHORTEST_HISTORY = 4  # fewer measurements say too little of how the traffic moves


def adapted_splits(
    network: Network,
    settings: AdaptiveSettings,
    workload: Workload,
    earlier: Sequence[Demands],
    present_mlu: float | None,
    dead: Set[int] = frozenset(),
) -> Splits | None:
    """Splits for the workload, or None if the present ones should stay.

    Of those that are within half the threshold of its optimum, they are the ones that suit the
    `earlier` demands best. Without a `present_mlu`, a move is due in any case.
    """
    if present_mlu is not None and present_mlu < settings.floor:
        return None
    best = Replanner(network).respond(workload, dead)
    if present_mlu is not None and not settings.is_worth_moving(present_mlu, best.mlu):
        return None
    history = [*earlier, workload.demands][-settings.history :]
    if len(history) >= _SHORTEST_HISTORY and workload.demands:
        from splitway.algorithms.planning.series.recent import hedged_splits

        hedged = hedged_splits(
            network,
            history,
            workload.fixed_loads(network),
            dead,
            target_mlu=best.mlu * (1 + settings.threshold / 4),
            max_mlu=best.mlu * (1 + settings.threshold / 2),
        )
        if hedged is not None:
            return hedged
    return best.splits()
