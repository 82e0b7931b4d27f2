"""The errors that the switch raises on purpose."""


class SwitchError(Exception):
    """The switch cannot do what it was asked. The message says why."""


class UnsupportedError(SwitchError):
    """The program uses something that this switch lacks, at a `source` such as `main.p4:12`."""

    def __init__(self, feature: str, source: str = "") -> None:
        super().__init__(feature, source)
        self.feature = feature
        self.source = source

    def __str__(self) -> str:
        place = f"{self.source}: " if self.source else ""
        return f"{place}the embedded switch does not support {self.feature}"
