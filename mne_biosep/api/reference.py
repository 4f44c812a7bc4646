"""An ECG that was recorded on another system, as a channel of the EMG recording."""

from dataclasses import replace
from typing import Any

import mne
import numpy as np
from mne.io import BaseRaw
from mne.utils import logger, warn

from ..bridge.picks import good_channels, list_names, resolve_picks
from ..bridge.provenance import append_record
from ..bridge.request import REMOVE_ECG, SKIP_BY_ANNOTATION
from ..bridge.run import log_level
from ..bridge.source import RawSource, loaded_copy, starting_with
from ..engine.beats.detect import find_beats
from ..engine.dsp import synchronisation
from ..engine.jit import announce_compiling
from ..engine.types import Floats
from .presence import usable_blocks

_JOB = "add_ecg_reference"
#: No sampling clock is further off than this. A larger difference is a wrong ``sfreq``.
_LARGEST_DRIFT = 0.05
#: A lead that falls short of the recording by less than this is not worth a warning.
_NEGLIGIBLE_S = 1.0


def add_ecg_reference(
    raw: BaseRaw,
    ecg_raw: BaseRaw,
    *,
    picks: Any = None,
    ecg_channel: str | None = None,
    sync_channel: str | tuple[str, str] | None = None,
    ch_name: str | None = None,
    max_drift: float = 0.01,
    verbose: bool | str | int | None = None,
) -> BaseRaw:
    """Align an ECG from another system with a recording, and add it as a channel.

    The two may differ in rate, start and length, and their clocks may drift apart at a steady
    pace. They are aligned by sync pulses that both recorded, or else by the heartbeats.

    Parameters
    ----------
    raw : mne.io.Raw
        The EMG recording. It stays as it is.
    ecg_raw : mne.io.Raw
        The recording that holds the ECG. It stays as it is.
    picks : str | array-like | slice | None
        The channels of ``raw`` in which the heartbeats are sought. None means the good EMG
        channels. Not used with ``sync_channel``.
    ecg_channel : str | None
        The lead in ``ecg_raw``. None takes its first good ECG channel, or its only channel.
    sync_channel : str | (str, str) | None
        The channel that holds the sync pulses, or its names in ``raw`` and in ``ecg_raw``. None
        aligns by the heartbeats, of which the two need at least 20 in common.
    ch_name : str | None
        The name of the new channel. None keeps the lead's own.
    max_drift : float
        The largest relative difference between the clocks to consider; 0.01 is 36 s an hour.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    raw : mne.io.Raw
        A loaded copy with the lead as its last channel, of type ECG. The lead is NaN where
        ``ecg_raw`` has no data, and brings its BAD spans. :func:`history` gives the offset and the
        drift: ``time in raw = offset_s + (1 + drift) * time in ecg_raw``.

    Raises
    ------
    ValueError
        If fewer than 60 % of the events in the common stretch match within 15 ms, as with another
        person's ECG or a wrong sampling rate. If another offset fits nearly as well, as with a
        pacemaker, or evenly spaced pulses of which one system missed some. If either recording is
        joined from several.

    Warns
    -----
    RuntimeWarning
        If the events stop matching for a stretch, which is how lost samples show.

    Notes
    -----
    Nitzken et al. (2013) shift the ECG by one shared pulse. Here any number of pulses, or the
    beats, give a line, which corrects the drift too. Equally many pulses are paired in order, and
    otherwise by their intervals. Alignment by beats makes the QRS complexes coincide, so it is off
    by however much they differ in timing between the two sets of electrodes. The beats must be
    visible in the EMG, and come at a naturally uneven pace.

    Pulses may point either way. Their front edges count, to about one sample of the slower system.
    One gives the offset, and two that are 10 s apart the drift.
    """
    for name, inst in (("raw", raw), ("ecg_raw", ecg_raw)):
        _check_continuous(name, inst)
    if isinstance(max_drift, bool) or not 0 < max_drift <= _LARGEST_DRIFT:
        raise ValueError(
            f"max_drift is a share, above 0 and at most {_LARGEST_DRIFT}; got {max_drift!r}."
        )
    with log_level(verbose), announce_compiling(logger.info):
        own, other = RawSource(raw), RawSource(ecg_raw)
        lead = _choose_lead(other, ecg_channel)
        ch_name = other.names[lead] if ch_name is None else ch_name
        if ch_name in own.names:
            raise ValueError(f"raw already has a channel {ch_name!r}. Pass another ch_name.")
        if sync_channel is None:
            alignment = _by_beats(own, picks, other, lead, max_drift)
        else:
            alignment = _by_pulses(own, other, sync_channel, max_drift)
        skipped = starting_with(other.marks(), SKIP_BY_ANNOTATION)
        channel = other.channel(lead, other.read([lead])[0], skipped=skipped)
        data = synchronisation.resample_onto(
            channel, other.sfreq, alignment, own.n_times, own.sfreq
        )
        if (missing_s := np.isnan(data).sum() / own.sfreq) > _NEGLIGIBLE_S:
            warn(f"{_JOB}: ecg_raw does not cover {missing_s:.1f} s of raw. The lead is NaN there.")
        result = loaded_copy(raw)
        info = mne.create_info([ch_name], own.sfreq, "ecg")
        added = mne.io.RawArray(data[None], info, raw.first_samp, verbose="error")
        result.add_channels([added], force_update_info=True)
        _carry_bad_spans(other, lead, alignment, result)
        _record(result, "beats" if sync_channel is None else "pulses", alignment, max_drift)
    return result


def _check_continuous(name: str, inst: Any) -> None:
    if not isinstance(inst, BaseRaw):
        raise TypeError(
            f"{name} must be an MNE Raw, got {type(inst).__name__}. Align continuous recordings, "
            "and cut epochs afterwards."
        )
    joins = starting_with(RawSource(inst).marks(), ("edge",))
    if any(0 < join.start < inst.n_times for join in joins):
        raise ValueError(
            f"{name} is joined from several recordings, so no one offset holds for all of it. "
            "Align each part before you concatenate them."
        )


def _index(source: RawSource, option: str, name: object, owner: str) -> int:
    if name not in source.names:
        raise ValueError(
            f"{option}={name!r} is no channel of {owner}, which has {list_names(source.names)}."
        )
    return source.names.index(str(name))


def _choose_lead(other: RawSource, ecg_channel: str | None) -> int:
    if ecg_channel is not None:
        return _index(other, "ecg_channel", ecg_channel, "ecg_raw")
    leads = good_channels(other.inst.info, ("ecg",))
    if not leads and len(other.names) > 1:
        raise ValueError(
            f"ecg_raw has no good ECG channel. Name one of {list_names(other.names)} as "
            "ecg_channel, or set its type with set_channel_types."
        )
    return leads[0] if leads else 0


def _beat_times(source: RawSource, picks: list[int], kind: str | None = None) -> Floats:
    times = [np.empty(0)]
    for block, recording in usable_blocks(source, picks):
        channels = [replace(channel, kind=kind or channel.kind) for channel in recording.channels]
        beats = find_beats(replace(recording, channels=channels)).samples + block.start
        times.append(beats[(beats >= block.keep_start) & (beats < block.keep_stop)] / source.sfreq)
    return np.concatenate(times)


def _by_beats(
    own: RawSource, picks: Any, other: RawSource, lead: int, max_drift: float
) -> synchronisation.Alignment:
    ours = _beat_times(own, resolve_picks(own.inst.info, picks, REMOVE_ECG))
    theirs = _beat_times(other, [lead], "ecg")
    try:
        alignment = synchronisation.align_events(ours, theirs, max_drift, synchronisation.MIN_BEATS)
    except synchronisation.NoAlignment as reason:
        raise ValueError(
            f"The {ours.size} heartbeats in raw and the {theirs.size} in ecg_raw cannot be "
            f"aligned: {reason}. Check that both are of one session and state the right sampling "
            "rate, or align by sync_channel."
        ) from None
    _warn_of_slip(
        synchronisation.first_slip_s(ours, theirs, alignment, synchronisation.MIN_BEATS),
        "heartbeats",
    )
    return alignment


def _by_pulses(
    own: RawSource, other: RawSource, names: Any, max_drift: float
) -> synchronisation.Alignment:
    pair = (names, names) if isinstance(names, str) else names
    if not isinstance(pair, tuple | list) or len(pair) != 2:
        raise ValueError(f"sync_channel must be a name or a pair of names, got {names!r}.")
    trains = []
    for source, name, owner in zip((own, other), pair, ("raw", "ecg_raw"), strict=True):
        data = source.read([_index(source, "sync_channel", name, owner)])[0]
        trains.append(synchronisation.pulse_times(data, source.sfreq))
        if not trains[-1].size:
            raise ValueError(
                f"Channel {name!r} of {owner} holds no pulse. Name another sync_channel, or pass "
                "None to align by the heartbeats."
            )
    ours, theirs = trains
    try:
        alignment = synchronisation.align_pulses(ours, theirs, max_drift)
    except synchronisation.NoAlignment as reason:
        raise ValueError(
            f"The {ours.size} sync pulses in raw and the {theirs.size} in ecg_raw cannot be "
            f"aligned: {reason}. Crop both to the pulses that they share, or pass "
            "sync_channel=None to align by the heartbeats."
        ) from None
    _warn_of_slip(
        synchronisation.first_slip_s(ours, theirs, alignment, synchronisation.MIN_PULSES),
        "sync pulses",
    )
    if np.ptp(ours) < synchronisation.MIN_DRIFT_SPAN_S:
        warn(
            f"{_JOB}: one pulse, or one short group, gives the offset but not the drift of the "
            "clocks, which stays uncorrected. sync_channel=None measures it on the heartbeats."
        )
    return alignment


def _warn_of_slip(slip_s: float | None, events: str) -> None:
    if slip_s is not None:
        warn(
            f"{_JOB}: the {events} do not coincide near {slip_s:.0f} s. One system may have lost "
            "samples. Look at that stretch, and if so align the parts on its two sides apart."
        )


def _carry_bad_spans(
    other: RawSource, lead: int, fit: synchronisation.Alignment, result: BaseRaw
) -> None:
    """Mark on the new channel what was marked bad on the lead."""
    for mark in starting_with(other.marks(), ("bad",)):
        edges = fit.to_own(np.array([mark.start, mark.stop]) / other.sfreq)
        start, stop = np.clip(edges, 0, result.n_times / result.info["sfreq"])
        if stop > start and other.names[lead] in (mark.ch_names or other.names):
            # A skip would also make MNE's filters pass over the EMG, so it gets another name.
            text = (
                "BAD_ecg_lead" if mark.description.lower() == "bad_acq_skip" else mark.description
            )
            result.annotations.append(
                start + result.first_time, stop - start, text, [result.ch_names[-1:]]
            )


def _record(
    result: BaseRaw, method: str, alignment: synchronisation.Alignment, max_drift: float
) -> None:
    record = {
        "job": _JOB,
        "method": method,
        "parameters": alignment._asdict(),
        "options": {"max_drift": max_drift},
        "channels": result.ch_names[-1:],
    }
    append_record(result.info, record)
    logger.info(
        f"{_JOB}: ecg_raw starts at {alignment.offset_s:.3f} s of raw, with a drift of "
        f"{alignment.drift * 1e6:.0f} ppm ({alignment.n_matched} {method} match to "
        f"{alignment.error_s * 1e3:.1f} ms)"
    )
