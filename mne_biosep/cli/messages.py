"""Errors and warnings as single lines."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

# Errors that the libraries word for the user; any other also needs its name to make sense.
_WORDED = (ValueError, OSError, ImportError, RuntimeError)


def one_line(text: object) -> str:
    """Flatten `text`, so that nothing in a file can move the cursor or start another line."""
    return "".join(c if c.isprintable() else "?" for c in " ".join(str(text).split()))


def fact_lines(facts: Mapping[str, object]) -> list[str]:
    """Give a line for each labelled fact."""
    return [f"{label}: {one_line(text)}" for label, text in facts.items()]


def describe(error: BaseException) -> str:
    """Say what went wrong."""
    if isinstance(error, MemoryError):
        return "Out of memory. Use fewer --jobs, and for long recordings EDF or FIF in, FIF out."
    text = one_line(error)
    return text if text and isinstance(error, _WORDED) else f"{type(error).__name__}: {text}"


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Yield a list that gains each distinct warning about the data, in place of showing it."""
    found: list[str] = []

    def collect(message: object, category: type[Warning], *_: object, **__: object) -> None:
        if issubclass(category, RuntimeWarning | UserWarning) and one_line(message) not in found:
            found.append(one_line(message))

    with warnings.catch_warnings():
        warnings.simplefilter("always")
        warnings.showwarning = collect
        yield found
