"""Logs to standard error, as text or as JSON Lines, from a thread: a blocked pipe never delays an order."""

import atexit
import datetime as dt
import json
import logging
import queue
from contextlib import suppress
from logging.handlers import QueueHandler, QueueListener

MAX_QUEUED_LINES = 10_000


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        time = dt.datetime.fromtimestamp(record.created, dt.UTC).isoformat(timespec="milliseconds")
        line = {"time": time, "level": record.levelname.lower(), "source": record.name, "message": record.getMessage()}
        return json.dumps(line | getattr(record, "fields", {}))


class DroppingHandler(QueueHandler):
    def enqueue(self, record: logging.LogRecord) -> None:
        with suppress(queue.Full):
            super().enqueue(record)


def start_logging(as_json: bool = False, level: int = logging.INFO) -> None:
    lines: queue.Queue[logging.LogRecord] = queue.Queue(MAX_QUEUED_LINES)
    stream = logging.StreamHandler()
    stream.setFormatter(JsonFormatter() if as_json else logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
    listener = QueueListener(lines, stream)
    listener.start()
    atexit.register(_stop, listener)
    logging.getLogger().addHandler(DroppingHandler(lines))
    logging.getLogger("curbgate").setLevel(level)


def _stop(listener: QueueListener) -> None:
    with suppress(queue.Full):
        listener.stop()
