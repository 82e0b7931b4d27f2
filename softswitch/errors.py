"""The errors that the switch raises on purpose."""


class SwitchError(Exception):
    """The switch cannot do what it was asked. The message says why."""


class UnsupportedError(SwitchError):
    """The program uses something that BMv2 has and this switch lacks."""

    def __init__(self, feature: str) -> None:
        super().__init__(f"the embedded switch does not support {feature}")
