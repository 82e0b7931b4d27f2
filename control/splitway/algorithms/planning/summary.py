"""A plan's figures in words, each with what it is of."""

from collections.abc import Iterator

from splitway.model.choices import Method
from splitway.model.plan import Plan

OFFERED_NOT_CARRIED = (
    "Loads are those offered: a link carries at most 100%, and what is above that is dropped."
)


def plan_title(plan: Plan) -> str:
    """What to call the plan. One that was stopped early is not optimal."""
    is_unfinished = plan.timed_out and plan.method == Method.OPTIMAL
    return "best plan found in time" if is_unfinished else f"{plan.method} plan"


def plan_findings(plan: Plan) -> Iterator[str]:
    """The bound, and the figures for a series and for failures, in sentences."""
    no_routing = "No routing"
    if plan.under_rules:
        no_routing = "Under these rules, which hold traffic to their paths, no routing"
    if plan.timed_out and plan.lower_bound:
        yield (
            f"{no_routing} can get below {plan.lower_bound:.1%},"
            f" so the gap is at most {plan.gap:.2%}."
        )
    elif plan.lower_bound or not plan.mlu:
        yield f"{no_routing} can get below {plan.lower_bound:.1%}, so the gap is {plan.gap:.2%}."
    highest = [plan.mlu]
    if plan.series:
        highest.append(plan.series.peak_mlu)
        yield (
            f"Those figures, and the links' loads, are for the mean of the {plan.series.matrices:,}"
            f" matrices. The peak is {plan.series.peak_mlu:.1%}, in matrix"
            f" {plan.series.peak_matrix}."
        )
    if plan.held_out:
        held = plan.held_out
        yield (
            f"Planned without its last quarter, and tried on {held.matrices} of those matrices, it"
            f" is {held.mean:.3f} times their optimum on average, and {held.worst:.3f} at worst."
        )
    if plan.worst_failure:
        worst = plan.worst_failure
        link = plan.network.links[worst.links[0]]
        highest.append(worst.mlu)
        yield (
            f"After the worst failure, of link {link.src} - {link.dst}, it is {worst.mlu:.1%}"
            f"{' for that mean' if plan.series else ''} once the controller has acted."
            f" {no_routing} can keep every failure below {worst.optimum:.1%}."
        )
        if worst.stranding:
            yield (
                f"Links whose failure cuts traffic off: {worst.stranding}. Those figures leave that"
                " traffic out; `splitway assess` names it."
            )
    if round(max(highest), 3) > 1:
        yield OFFERED_NOT_CARRIED
