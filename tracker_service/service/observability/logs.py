"""The format of the server's log: plain text for people, or JSON Lines for programs."""

import logging
from datetime import UTC, datetime

import orjson

# A JSON line includes these attributes if the logging call gave them as `extra`.
EXTRA_FIELDS = "event", "sensor", "code", "client", "token"


class _JsonFormatter(logging.Formatter):
    """A formatter that writes each record as one JSON object."""

    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC),
            "level": record.levelname.lower(),
            "process": record.process,
            "message": record.getMessage().encode(errors="replace").decode(),
            **{name: getattr(record, name) for name in EXTRA_FIELDS if hasattr(record, name)},
        }
        if record.exc_info:
            line["traceback"] = self.formatException(record.exc_info)
        return orjson.dumps(line, default=str).decode()


def configure(as_json: bool) -> None:
    """Send this process's log records and Python warnings to standard error."""
    handler = logging.StreamHandler()
    handler.setFormatter(
        _JsonFormatter() if as_json else logging.Formatter("%(asctime)s %(levelname)s %(message)s")
    )
    logging.basicConfig(handlers=[handler], force=True)
    logging.captureWarnings(True)
    logging.getLogger("tracker_service").setLevel(logging.INFO)
