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
    """Whether a pipeline is some release's: it takes our routes and single-hop groups unchanged."""
    if RULES not in codec.tables or "received" not in codec.counter_ids:
        return False
    try:
        return _signatures(codec) == _signatures(pipeline_codec())
    except KeyError:
        return False


def _signatures(codec: Codec) -> list[list[tuple[str, int]]]:
    """The names and widths of the keys and the parameters that every release shares."""
    keys = [codec.tables[table].fields for table in (GROUPS, ROUTES)]
    parameters = [codec.actions[action].params for action in _ACTIONS]
    return [[(field.name, field.bitwidth) for field in fields] for fields in keys + parameters]


def plain_groups(groups: Entries) -> Entries:
    """Groups of one hop, with the action that every release has for them."""
    return {
        key: Action("single_hop", (*action.arguments, 0)) if action.name == "forward" else action
        for key, action in groups.items()
    }


def rules_without_paths(tables: Tables) -> Entries:
    """The rules that have paths of their own, changed to leave their traffic to the routes."""
    use_routes = Action("use_routes", ())
    return {key: use_routes for key, action in tables[RULES].items() if action.name == "to_group"}


def send_plainly(switch: Switch, port: int, frame: bytes) -> None:
    """Send a packet-out with only the header field that every release's pipeline has."""
    switch.send_packet(frame, {"egress_port": port})
