"""The errors that Splitway raises on purpose."""


class SplitwayError(Exception):
    """Something failed for a reason that the message explains to the user."""


class InputError(SplitwayError):
    """A file, a name or an option is wrong. The message names the place and the cause."""

    def __init__(self, source: str, cause: str, *, place: str | None = None) -> None:
        super().__init__(": ".join(part for part in (source, place, cause) if part))
        self.source = source
        self.place = place
        self.cause = cause
