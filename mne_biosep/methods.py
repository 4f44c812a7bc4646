"""The methods as parameter objects, to pass as ``method=``."""

from .engine.registry import METHODS as _METHODS
from .engine.registry import load as _load

_ENTRIES = {entry.split(":")[1]: entry for table in _METHODS.values() for entry in table.values()}
__all__ = sorted(_ENTRIES)


def __getattr__(name: str) -> type:
    if name not in _ENTRIES:
        raise AttributeError(f"There is no method {name!r}. Choose from {', '.join(__all__)}.")
    return _load(_ENTRIES[name])


def __dir__() -> list[str]:
    return __all__
