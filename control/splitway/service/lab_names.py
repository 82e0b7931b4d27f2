"""The lab's names for switches, which the log and `status` give beside the nodes' own."""

import logging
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


def log_about(names: Mapping[str, str], level: int, subject: Subject, message: str) -> None:
    """Log a controller's message, with the lab's names for its subject."""
    extra = {"subject": str(subject)}
    switches = lab_name(subject, names)
    if switches:
        extra["switches"] = switches
    logging.getLogger(__name__).log(level, "%s", message, extra=extra)
