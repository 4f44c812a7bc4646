"""Rows of MNE data as the signals of a Segment."""

from itertools import groupby

import mne
import neo
import numpy as np
import quantities as pq

from neo_io.convert.header import channel_units
from neo_io.convert.source import Samples


def add_signals(
    segment: neo.Segment,
    info: mne.Info,
    data: Samples,
    t_start_s: float,
    rows: list[int] | None = None,
) -> None:
    """Add one signal for each run of channels of the same type and unit, keeping their order."""
    if np.iscomplexobj(data):
        raise ValueError("The data are complex. Take their real part or their magnitude first.")
    units, ch_types = channel_units(info), info.get_channel_types()
    kinds = [(t, unit.dimensionality.string) for t, unit in zip(ch_types, units, strict=True)]
    for (ch_type, symbol), group in groupby(
        range(len(data)) if rows is None else rows, kinds.__getitem__
    ):
        run = list(group)
        signal = neo.AnalogSignal(
            data[run].T,
            units=units[run[0]],
            sampling_rate=info["sfreq"] * pq.Hz,
            t_start=t_start_s * pq.s,
            name=ch_type,
            array_annotations={
                "channel_names": [info.ch_names[row] for row in run],
                "ch_types": [ch_type] * len(run),
                "file_units": ["" if symbol == "dimensionless" else symbol] * len(run),
            },
        )
        segment.analogsignals.append(signal)
