"""Log records as lines for people, or as JSON. A `subject` is a switch, a link or a part."""

import json
import logging
from datetime import UTC, datetime

from splitway.model.text import printable_message

_FIELDS = ("subject", "switches", "written")


class TextFormatter(logging.Formatter):
    """One line for people, such as `warning: switch a: no answer (s1)`."""

    def formatMessage(self, record: logging.LogRecord) -> str:
        """The line, with anything that a terminal would act on made visible."""
        parts = record.levelname.lower(), getattr(record, "subject", None), _text_of(record)
        line = ": ".join(filter(None, parts))
        switches = getattr(record, "switches", None)
        if switches:
            line += f" ({switches})"
        return printable_message(line)


class JsonFormatter(logging.Formatter):
    """One object a line, with `time`, `level`, `message` and any further fields."""

    def format(self, record: logging.LogRecord) -> str:
        """The record as a line of JSON."""
        fields = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "message": _text_of(record),
        }
        extras = {key: getattr(record, key) for key in _FIELDS if hasattr(record, key)}
        return json.dumps(fields | extras)


def _text_of(record: logging.LogRecord) -> str:
    """The message without its subject, which some have in front for the sake of other handlers."""
    return getattr(record, "text", None) or record.getMessage()


def log_to_stderr(level: int, as_json: bool = False) -> None:
    """Send Splitway's records from `level` up, and others' warnings, to standard error."""
    handler = logging.StreamHandler()
    handler.setFormatter(JsonFormatter() if as_json else TextFormatter())
    logging.basicConfig(handlers=[handler], force=True)
    logging.getLogger("splitway").setLevel(level)
    logging.getLogger("splitway.plugin").setLevel(logging.INFO)  # the user has asked for these
