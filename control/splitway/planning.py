"""`python -m splitway.planning` compiles the kernels, so that no search loses its time to that."""

from splitway.algorithms.planning.planner import make_plan
from splitway.model.network import Link, Network

_LINKS = Link("a", "b", 1), Link("a", "c", 2), Link("c", "b", 2)
_NETWORK = Network("", tuple("abc"), _LINKS)
_DEMANDS = {("a", "b"): 1}
for _method in ("fixed", "sote", "weights"):
    _sdn = None if _method == "weights" else "c"
    make_plan(_NETWORK, _DEMANDS, _method, sdn=_sdn, iterations=12, survive="links")
make_plan(_NETWORK, [_DEMANDS] * 4, "sote", sdn="a", iterations=12)
