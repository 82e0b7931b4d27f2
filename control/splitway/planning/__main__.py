"""`python -m splitway.planning` compiles the kernels, so that no search loses its time to that."""

from splitway.model.network import Link, Network
from splitway.planning.planner import make_plan

_LINKS = Link("a", "b", 1), Link("a", "c", 2), Link("c", "b", 2)
for _method in ("fixed", "sote"):
    make_plan(Network("", tuple("abc"), _LINKS), {("a", "b"): 1}, _method, sdn="c", iterations=12)
