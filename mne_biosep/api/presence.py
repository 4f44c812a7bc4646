"""The test of whether a channel holds any ECG."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
from mne.utils import logger, warn

from ..bridge.blocks import Block, plan_blocks
from ..bridge.picks import list_names, reference_candidates, resolve_picks
from ..bridge.request import REMOVE_ECG, SKIP_BY_ANNOTATION
from ..bridge.run import log_level
from ..bridge.source import Source, open_for_reading, starting_with
from ..engine.beats.detect import find_beats, holds_beats
from ..engine.jit import announce_compiling
from ..engine.published.nitzken.spike_rate import by_spike_rate
from ..engine.recording import Channel, Recording

#: Less usable signal than this holds too few beats to tell a rhythm from chance.
MIN_DURATION_S = 5.0
#: Below this rate a QRS complex is one or two samples.
MIN_SFREQ_HZ = 100.0


def detect_ecg(
    inst: Any,
    picks: Any = None,
    *,
    method: str = "auto",
    ecg_channel: str | int | None = "auto",
    verbose: bool | str | int | None = None,
) -> dict[str, bool]:
    """Tell which channels are contaminated by the ECG.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs
        The data, loaded or not. They stay as they are.
    picks : str | array-like | slice | None
        The channels to test, in any form that MNE takes. None means the good EMG channels.
    method : {"auto", "spike_rate"}
        ``"auto"`` finds the heartbeats and asks whether the channel holds a wave that is locked to
        them. ``"spike_rate"`` is the test of Nitzken et al. (2013): whether spikes come 40 to 110
        times a minute. It misses weak ECG and takes rhythmic bursts for a heart.
    ecg_channel : str | int | None
        An ECG lead that gives the beats to ``"auto"``, as in :func:`remove_ecg_from_emg`. It is
        not tested itself.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    holds_ecg : dict of str to bool
        The verdict for each channel, by name.

    Notes
    -----
    NaN and BAD spans are left out, and 5 s must remain. A long recording is tested in blocks of ten
    minutes, and a channel holds ECG if it does in at least half of them.

    As printed, the spike test counts whatever exceeds the median of the maxima of 50 ms, which
    half of them do. Here a spike is 2.5 times the median of the 0.75 s around it, after a 10 Hz
    high-pass, and spikes within 0.25 s count as one.

    Examples
    --------
    >>> from mne_biosep import detect_ecg, simulation
    >>> detect_ecg(simulation.simulate_raw().raw, verbose=False)
    {'EMG1': True, 'EMG2': True}
    """
    if method not in ("auto", "spike_rate"):
        raise ValueError(f"detect_ecg has no method {method!r}. Choose 'auto' or 'spike_rate'.")
    with log_level(verbose), announce_compiling(logger.info):
        source = open_for_reading(inst)
        chosen = resolve_picks(inst.info, picks, REMOVE_ECG)
        leads = [i for i in reference_candidates(inst.info, ecg_channel) if i not in chosen]
        votes = defaultdict(list)
        warnings: list[str] = []
        for _, recording in usable_blocks(source, chosen, leads[0] if leads else None):
            verdicts, said = (
                _by_beats(recording) if method == "auto" else (by_spike_rate(recording), ())
            )
            warnings += said
            for channel, verdict in zip(recording.channels, verdicts, strict=True):
                votes[channel.name].append(verdict)
        names = [source.names[pick] for pick in chosen]
        if untested := [name for name in names if name not in votes]:
            raise ValueError(
                f"{list_names(untested)} cannot be tested: less than {MIN_DURATION_S:g} s are "
                "neither NaN nor in a BAD span. Test a longer stretch, or pick other channels."
            )
        for text in dict.fromkeys(warnings):
            warn(f"detect_ecg: {text}")
        holds_ecg = {name: bool(np.mean(votes[name]) >= 0.5) for name in names}
        found = list_names([name for name in names if holds_ecg[name]])
        logger.info(f"detect_ecg (method {method}): ECG in {found or 'no channel'}")
    return holds_ecg


def _by_beats(recording: Recording) -> tuple[list[bool], tuple[str, ...]]:
    """Tell for each channel whether it holds a wave locked to the heartbeats; and any warnings."""
    beats = find_beats(recording)
    verdicts = [
        bool(np.size(beats.samples) and holds_beats(channel, recording.sfreq, beats.samples))
        for channel in recording.channels
    ]
    return verdicts, beats.warnings


def usable_blocks(
    source: Source, picks: list[int], lead: int | None = None
) -> Iterator[tuple[Block, Recording]]:
    """Yield each block with those of the channels in which beats can be sought."""
    if source.sfreq < MIN_SFREQ_HZ:
        raise ValueError(
            f"Heartbeats cannot be found at sfreq={source.sfreq:g} Hz. Use a recording of at least "
            f"{MIN_SFREQ_HZ:g} Hz, from before it was downsampled or enveloped."
        )
    marks = source.marks()
    skipped, rejected = starting_with(marks, SKIP_BY_ANNOTATION), starting_with(marks, ("bad",))

    def usable(rows: list[int], block: Block) -> list[Channel]:
        data = source.read(rows, block.start, block.stop)
        channels = [
            source.channel(row, values, block.start, skipped, rejected)
            for row, values in zip(rows, data, strict=True)
        ]
        return [one for one in channels if one.trusted().sum() >= MIN_DURATION_S * source.sfreq]

    for block in plan_blocks(source.n_times, source.sfreq):
        if channels := usable(picks, block):
            leads = [] if lead is None else usable([lead], block)
            yield block, Recording(source.sfreq, channels, leads[0] if leads else None)
