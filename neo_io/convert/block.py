"""An MNE Raw or Epochs as a Neo Block."""

import mne
import neo
from mne.io import BaseRaw

from neo_io.convert.events import add_to_segment, notes_of_annotations
from neo_io.convert.header import KEY, make_header, to_json
from neo_io.convert.signals import add_signals
from neo_io.convert.update import updated_copy


def to_block(inst: BaseRaw | mne.BaseEpochs, like: neo.Block | None = None) -> neo.Block:
    """Convert an MNE Raw or Epochs to a Neo Block.

    Parameters
    ----------
    inst : mne.io.BaseRaw | mne.BaseEpochs
        A Raw becomes one Segment, and Epochs one Segment each. It is not changed.
    like : neo.Block | None
        The Block that `inst` was made from by :func:`to_raw` or :func:`to_epochs`. The result is
        then a copy of it, with all its Segments, rates, units and events, in which only the
        samples that changed in `inst` differ. Where a changed channel had been resampled, the
        change is taken back to its own rate. New channels and annotations are added. `inst`
        must not have been cropped or resampled.

    Returns
    -------
    block : neo.Block
        Each signal has the array annotations ``channel_names``, ``ch_types`` and ``file_units``.
        Bad channels, the exact date and the history of cleaning are in
        ``block.annotations["neo_io"]``, where :func:`to_raw` and :func:`to_epochs` find them.
    """
    if not isinstance(inst, BaseRaw | mne.BaseEpochs):
        raise TypeError(f"Expected an MNE Raw or Epochs, got {type(inst).__name__}.")
    if like is not None:
        return updated_copy(like, inst)
    block = neo.Block(rec_datetime=inst.info["meas_date"])
    if isinstance(inst, BaseRaw):
        header = make_header(inst.info, extent=[inst.first_samp, inst.n_times])
        segment = neo.Segment()
        add_signals(segment, inst.info, inst.get_data(), inst.first_samp / inst.info["sfreq"])
        add_to_segment(segment, notes_of_annotations(inst.annotations))
        block.segments.append(segment)
    else:
        inst = inst.copy().load_data()  # loading can drop epochs
        metadata = None
        if inst.metadata is not None:
            metadata = inst.metadata.to_json(orient="table", double_precision=15)
        header = make_header(inst.info, event_id=inst.event_id, metadata=metadata)
        block.segments.extend(_segments_of_epochs(inst))
    block.annotate(**{KEY: to_json(header)})
    return block


def _segments_of_epochs(epochs: mne.BaseEpochs) -> list[neo.Segment]:
    conditions = {code: name for name, code in epochs.event_id.items()}
    segments = []
    for index, data in enumerate(epochs.get_data(copy=False)):
        sample, before, code = epochs.events[index].tolist()
        segment = neo.Segment(
            name=conditions.get(code),
            epoch_index=index,
            event_sample=sample,
            event_before=before,
            event_code=code,
        )
        add_signals(segment, epochs.info, data, epochs.tmin)
        segments.append(segment)
    return segments
