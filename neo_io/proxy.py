"""The signal that ``lazy=True`` gives."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import neo
import numpy as np
import quantities as pq
from neo.io.proxyobjects import AnalogSignalProxy, BaseProxy

from neo_io.contents import SliceReader
from neo_io.errors import naming_the_file


class SignalProxy(AnalogSignalProxy):
    """Neo's proxy for an AnalogSignal, fed by a function instead of a RawIO."""

    def __init__(
        self,
        read: SliceReader,
        columns: Sequence[int],
        n_samples: int,
        *,
        units: pq.Quantity,
        sampling_rate: pq.Quantity,
        t_start: pq.Quantity,
        **annotations: Any,
    ) -> None:
        self._read, self._columns = read, np.array(columns)
        self.shape, self.dtype = (n_samples, len(columns)), np.dtype(float)
        self.units, self.t_start = units, t_start
        self.sampling_rate, self.sampling_period = sampling_rate, 1 / float(sampling_rate) * pq.s
        BaseProxy.__init__(self, **annotations)

    def load(
        self,
        time_slice: tuple[Any, Any] | None = None,
        strict_slicing: bool = True,
        channel_indexes: Sequence[int] | slice | None = None,
        magnitude_mode: str = "rescaled",
    ) -> neo.AnalogSignal:
        """Read the signal, or a part of it, as `AnalogSignalProxy.load` does."""
        if magnitude_mode != "rescaled":
            raise ValueError(f"magnitude_mode must be 'rescaled', not {magnitude_mode!r}.")
        t_start, t_stop = time_slice or (None, None)
        start = 0 if t_start is None else self._index(t_start, strict_slicing)
        stop = self.shape[0] if t_stop is None else self._index(t_stop, strict_slicing)
        picks = slice(None) if channel_indexes is None else channel_indexes
        columns = self._columns[picks].tolist()
        with naming_the_file(Path(self.file_origin)):
            data = self._read(columns, start, stop) if stop > start else np.empty((0, len(columns)))
        return neo.AnalogSignal(
            data,
            units=self.units,
            sampling_rate=self.sampling_rate,
            t_start=self.t_start + start * self.sampling_period,
            name=self.name,
            file_origin=self.file_origin,
            array_annotations={key: value[picks] for key, value in self.array_annotations.items()},
            **self.annotations,
        )

    def _index(self, time: pq.Quantity | float, strict: bool) -> int:
        time_s = float(time.rescale("s") if isinstance(time, pq.Quantity) else time)
        index = round((time_s - float(self.t_start.rescale("s"))) / float(self.sampling_period))
        if strict and not 0 <= index <= self.shape[0]:
            raise ValueError(
                f"time_slice reaches {time_s} s, outside {self.t_start} to {self.t_stop}."
            )
        return min(max(index, 0), self.shape[0])
