"""Keep a library's log from the user, who is told in our words."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager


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
