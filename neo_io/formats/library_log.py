"""Keep a library's log from the user, who is told in our words."""

import logging
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from neo_io.errors import warn

_LOSS = re.compile("corrupt|error|truncat|scanning|synchroni", re.I)


@contextmanager
def captured_log(library: str) -> Iterator[list[str]]:
    """Yield a list that gains the warnings which `library` logs in this thread, unshown."""
    messages: list[str] = []
    thread = threading.get_ident()

    def passes(record: logging.LogRecord) -> bool:
        if record.name.partition(".")[0] != library or record.thread != thread:
            return True
        if record.levelno >= logging.WARNING and record.getMessage() not in messages[-1:]:
            messages.append(record.getMessage())
        return False

    names = [name for name in list(logging.root.manager.loggerDict) if name.startswith(library)]
    handlers = {h for name in ("", *names) for h in logging.getLogger(name).handlers}
    handlers |= {logging.lastResort} if logging.lastResort else set()
    for handler in handlers:
        handler.addFilter(passes)
    try:
        yield messages
    finally:
        for handler in handlers:
            handler.removeFilter(passes)


@contextmanager
def warning_of_losses(path: Path, library: str) -> Iterator[None]:
    """Give one `ReadWarning` if `library` logs that it left something out, and drop the rest."""
    with captured_log(library) as log:
        yield
    if loss := next(filter(_LOSS.search, log), None):
        warn(path, f"part of the file could not be used ({loss.rstrip('.')}).")
