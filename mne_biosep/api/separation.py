"""The result of a separation."""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ..engine.types import Floats
from .run import Run
from .source import open_source

if TYPE_CHECKING:
    import pandas as pd


class Separation:
    """A recording split into what was kept and what was removed.

    Returned by the ``separate`` method of the transformers; not built directly.
    """

    def __init__(self, before: Any, after: Any, run: Run, unwrap: Callable[[Any], Any]) -> None:
        # Both are Raw or Epochs, also where the user passed arrays; unwrap goes back to those.
        self._before, self._after, self._run, self._unwrap = before, after, run, unwrap

    @cached_property
    def cleaned(self) -> Any:
        """The cleaned data, of the same kind as the input."""
        return self._unwrap(self._after)

    @cached_property
    def removed(self) -> Any:
        """What was taken out, of the same kind as the input; zero on untouched channels."""
        source = open_source(self._before.copy())
        every = range(len(source.names))
        before, after = source.read(every), open_source(self._after).read(every)
        source.write(
            every, np.subtract(before, after, np.zeros_like(after), where=np.isfinite(after))
        )
        return self._unwrap(source.inst)

    @property
    def beats(self) -> Floats:
        """The heartbeats that the method used, in seconds; epochs are laid end to end."""
        samples = self._run.outcome.beats
        return np.empty(0) if samples is None else samples / self._after.info["sfreq"]

    @cached_property
    def summary(self) -> "pd.DataFrame":
        """A row per cleaned channel: what was found, what was done, and any warnings."""
        import pandas as pd

        rows = [
            {"action": channel.action, "warnings": " ".join(channel.warnings), **channel.found}
            for channel in self._run.outcome.channels
        ]
        return pd.DataFrame(rows, pd.Index(self._run.plan.record["channels"], name="channel"))
