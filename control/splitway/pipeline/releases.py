"""What the pipelines of all releases have in common, which is enough to route plain IPv4."""

from splitway.p4runtime.codec import Codec
from splitway.p4runtime.entries import Action, Entries, Tables
from splitway.p4runtime.switch import Switch
from splitway.pipeline.compiled import pipeline_codec

GROUPS = "groups"
ROUTES = "routes"
RULES = "policy"
_ACTIONS = ("single_hop", "to_group", "use_routes")


def is_splitways(codec: Codec) -> bool:
    """Whether a pipeline takes this release's routes and single-hop groups as they are."""

    def shape(each: Codec) -> object:
        keys = [[(f.name, f.bitwidth) for f in each.tables[t].fields] for t in (GROUPS, ROUTES)]
        actions = [[(p.name, p.bitwidth) for p in each.actions[a].params] for a in _ACTIONS]
        return keys, actions, RULES in each.tables, "received" in each.counter_ids

    try:
        return shape(codec) == shape(pipeline_codec())
    except KeyError:
        return False


def rules_without_paths(tables: Tables) -> Entries:
    """The rules that have paths of their own, changed to leave their traffic to the routes."""
    return {k: Action("use_routes", ()) for k, x in tables[RULES].items() if x.name == "to_group"}


def send_plainly(switch: Switch, port: int, frame: bytes) -> None:
    """Have any release's pipeline transmit a frame."""
    switch.send_packet(frame, {"egress_port": port})
