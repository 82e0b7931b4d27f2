"""`splitway stop`."""


def stop() -> None:
    """End a running lab, and remove anything that one left behind. Needs root.

    Example: sudo splitway stop
    """
    from splitway.lab import ownership, prerequisites

    prerequisites.require_lab()
    print("The lab has been stopped." if ownership.stop_lab() else "No lab is running.")
