"""The lab's names for switches, which the log and `status` give beside the nodes' own."""

from collections.abc import Mapping

from splitway.controller.core.subjects import LinkSubject, Subject, SwitchSubject


def lab_name(subject: Subject, names: Mapping[str, str]) -> str | None:
    """A subject's switches as Mininet knows them, if that differs. `names` are by node."""
    match subject:
        case SwitchSubject(node=node) if names[node] != node:
            return names[node]
        case LinkSubject(src=src, dst=dst) if any(name != node for node, name in names.items()):
            return f"{names[src]} to {names[dst]}"
    return None
