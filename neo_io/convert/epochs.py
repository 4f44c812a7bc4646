"""Segments of equal length as MNE Epochs."""

from io import StringIO

import mne
import neo
import numpy as np

from neo_io.convert.layout import lay_out


def to_epochs(block: neo.Block) -> mne.EpochsArray:
    """Convert each Segment of a Neo Block to one epoch, in SI units.

    The rate and the channels are chosen as in :func:`to_raw`. No baseline is subtracted.

    Parameters
    ----------
    block : neo.Block
        Segments of equal length, such as sweeps, trials or the result of :func:`to_block` on
        Epochs. It is not changed.

    Returns
    -------
    epochs : mne.EpochsArray
        ``tmin`` is the Segments' start time if they share one, and otherwise 0. Event codes and
        metadata that :func:`to_block` stored come back. Events inside a Segment are left out.
    """
    layout = lay_out(block)
    pieces, header, sfreq = layout.pieces, layout.header, layout.info["sfreq"]
    lengths = sorted({piece.n_times for piece in pieces})
    if len(lengths) > 1:
        raise ValueError(
            f"Epochs must be equally long, but the Segments have from {lengths[0]} to "
            f"{lengths[-1]} samples. Use to_raw(), which joins them, and cut epochs from that."
        )
    data = layout.read(layout.info.ch_names, 0, layout.starts[-1])
    data = data.reshape(len(data), len(pieces), -1).swapaxes(0, 1)
    firsts = {round(piece.t_start_s * sfreq) for piece in pieces}
    stored = [piece.segment.annotations for piece in pieces]
    events = np.array(
        [
            [own.get("event_sample", start), own.get("event_before", 0), own.get("event_code", 1)]
            for own, start in zip(stored, layout.starts, strict=False)
        ]
    )
    metadata = None
    if header.get("metadata"):
        import pandas as pd

        table = pd.read_json(StringIO(header["metadata"]), orient="table")
        metadata = table.iloc[[own["epoch_index"] for own in stored]]
    return mne.EpochsArray(
        data,
        layout.info,
        events,
        tmin=firsts.pop() / sfreq if len(firsts) == 1 else 0.0,
        event_id=header.get("event_id"),
        on_missing="ignore",
        metadata=metadata,
        verbose="error",
    )
