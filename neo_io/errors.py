"""The error and the warning that reading a file can give."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path


class ReadError(ValueError):
    """A file is empty, foreign or damaged, or it lacks something that a hint must supply."""


class ReadWarning(RuntimeWarning):
    """A file was read, but part of it was lost or something had to be assumed."""


def warn(path: Path, message: str) -> None:
    """Give a `ReadWarning` that starts with the file's name."""
    warnings.warn(f"{path.name}: {message}", ReadWarning, stacklevel=2)


@contextmanager
def naming_the_file(path: Path) -> Iterator[None]:
    """Let whatever goes wrong with the content of `path` out as a `ReadError` that names it.

    The libraries we read through raise all kinds of exceptions on a damaged file.
    """
    try:
        yield
    except (ImportError, Warning):
        raise
    except ReadError as error:
        if str(error).startswith(f"{path.name}: "):
            raise
        raise ReadError(f"{path.name}: {error}") from error.__cause__
    except Exception as error:
        if isinstance(error, PermissionError):
            raise
        raise ReadError(
            f"{path.name}: the file is cut off, damaged, or of a kind that cannot be read "
            f"({type(error).__name__}: {error}). Export it again from the recording software."
        ) from error


def listing(names: Sequence[str], limit: int = 4) -> str:
    """Quote the first few of `names` for a message."""
    more = f" and {len(names) - limit} more" if len(names) > limit else ""
    return ", ".join(repr(str(name)) for name in names[:limit]) + more
