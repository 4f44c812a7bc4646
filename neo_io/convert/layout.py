"""Where each sample of a Block lies on the one time grid of an MNE object."""

from dataclasses import dataclass
from datetime import timedelta
from math import ceil, floor, isclose

import mne
import neo
import numpy as np

from neo_io.convert.header import Header, block_header, make_info
from neo_io.convert.resampling import MARGIN, place_codes, resample
from neo_io.convert.source import Samples, Source, sources_of

# Surface EMG reaches 400 Hz and more. A channel stored slower than this holds an envelope.
_MIN_EMG_HZ = 200.0
# Rates that were worked out from rounded time columns differ by this much.
_RATE_RTOL = 1e-4
_MAX_FIF_SAMPLE = 2**31 - 1


@dataclass(frozen=True)
class Piece:
    """One Segment on the grid: `n_times` samples from `t_start_s` on the file's clock."""

    segment: neo.Segment
    sources: list[Source]
    sfreq: float
    t_start_s: float
    n_times: int

    def shift(self, source: Source) -> int | None:
        """Return the index of the first sample of `source`, or None if it needs resampling."""
        if not _runs_at(source, self.sfreq):
            return None
        return _whole_samples((source.t_start_s - self.t_start_s) * self.sfreq)

    def fill(self, out: Samples, rows: dict[str, int], start: int) -> None:
        """Write the channels named in `rows` into those rows of `out`, from sample `start` on."""
        stop = start + out.shape[1]
        for source in self.sources:
            wanted = {i: rows[name] for i, name in enumerate(source.names) if name in rows}
            shift = self.shift(source)
            if wanted and shift is None:
                times_s = self.t_start_s + np.arange(start, stop) / self.sfreq
                self._fill_resampled(out, wanted, source, times_s)
            elif wanted and shift is not None:
                first, last = max(start, shift), min(stop, shift + source.n_samples)
                if first < last:
                    values = source.read(first - shift, last - shift)
                    for column, row in wanted.items():
                        out[row, first - start : last - start] = values[column]

    def _fill_resampled(
        self, out: Samples, wanted: dict[int, int], source: Source, times_s: Samples
    ) -> None:
        if source.sfreq is None:
            values = source.read(0, source.n_samples)
            for column, row in wanted.items():
                if source.holds_codes(column):
                    at = (source.times_s - self.t_start_s) * self.sfreq
                    start = round((times_s[0] - self.t_start_s) * self.sfreq)
                    is_level = source.ch_types[column] != "stim"
                    out[row] = place_codes(values[column], at, start, len(times_s), held=is_level)
                else:
                    out[row] = np.interp(times_s, source.times_s, values[column], np.nan, np.nan)
            return
        positions = (times_s - source.t_start_s) * source.sfreq
        margin = MARGIN * max(1.0, source.sfreq / self.sfreq)
        first = max(0, floor(positions[0] - margin))
        last = min(source.n_samples, ceil(positions[-1] + margin))
        if first < last:
            values = source.read(first, last)
            for column, row in wanted.items():
                ch_type = "stim" if source.holds_codes(column) else source.ch_types[column]
                out[row] = resample(
                    values[column], positions - first, source.sfreq, self.sfreq, ch_type
                )


@dataclass(frozen=True)
class Layout:
    """The Segments of a Block end to end, with the channels of them all."""

    pieces: list[Piece]
    info: mne.Info
    header: Header
    first_samp: int
    """The start on the file's clock, or 0 where MNE cannot hold that."""
    origin_s: float
    """Where the date in `info` lies on the file's clock."""

    @property
    def starts(self) -> list[int]:
        """The index of each piece's first sample, and last the total length."""
        return np.cumsum([0] + [piece.n_times for piece in self.pieces]).tolist()

    def read(self, names: list[str], start: int, stop: int) -> Samples:
        """Return the named channels in SI units, with NaN wherever one was not recorded."""
        out = np.full((len(names), stop - start), np.nan)
        rows = {name: row for row, name in enumerate(names)}
        for piece, offset in zip(self.pieces, self.starts, strict=False):
            first, last = max(start, offset), min(stop, offset + piece.n_times)
            if first < last:
                piece.fill(out[:, first - start : last - start], rows, first - offset)
        if not self.header:  # `mne.find_events` would take NaN for a code
            for name, ch_type in zip(
                self.info.ch_names, self.info.get_channel_types(), strict=True
            ):
                if ch_type == "stim" and name in rows:
                    np.nan_to_num(out[rows[name]], copy=False)
        return out


def lay_out(block: neo.Block) -> Layout:
    """Choose the rate, the channels and the extent of each Segment, without reading samples."""
    if not isinstance(block, neo.Block):
        raise TypeError(
            f"Expected a neo.Block, got {type(block).__name__}. For a file, use read_raw(path)."
        )
    header = block_header(block)
    segments = [(s, sources_of(s, keep_names=bool(header))) for s in block.segments]
    sources = [source for _, found in segments for source in found]
    ch_types = {n: t for s in sources for n, t in zip(s.names, s.ch_types, strict=True)}
    units = {name: source.si_unit for source in sources for name in source.names}
    stored_types = {n: t for n, t in header.get("ch_types", {}).items() if n in ch_types}
    ch_types = stored_types | ch_types | stored_types  # the stored order, and the stored types
    sfreq = _choose_rate(sources, block.file_origin or "The Block")
    if header and isclose(sfreq, header["sfreq"], rel_tol=1e-9):
        sfreq = header["sfreq"]  # NIX stores the period, whose inverse can be a last digit off
    pieces = [_place(s, found, sfreq) for s, found in segments if any(f.sfreq for f in found)]
    names = list(ch_types)
    info = make_info(
        names, list(ch_types.values()), [units[n] for n in names], sfreq, block.rec_datetime, header
    )
    first_samp = round(pieces[0].t_start_s * sfreq)
    last_samp = first_samp + sum(piece.n_times for piece in pieces)
    if "extent" in header or ((header or first_samp >= 0) and last_samp <= _MAX_FIF_SAMPLE):
        return Layout(pieces, info, header, first_samp, 0.0)
    if info["meas_date"]:
        info.set_meas_date(info["meas_date"] + timedelta(seconds=pieces[0].t_start_s))
    return Layout(pieces, info, header, 0, pieces[0].t_start_s)


def _choose_rate(sources: list[Source], origin: object) -> float:
    rates = [(s.sfreq, "emg" in s.ch_types) for s in sources if s.sfreq]
    if not rates:
        raise ValueError(
            f"{origin} holds no regularly sampled signal, and MNE needs one. "
            "read_block() gives its events and irregular signals."
        )
    emg_rates = [rate for rate, is_emg in rates if is_emg and rate >= _MIN_EMG_HZ]
    return max(emg_rates or [rate for rate, _ in rates])


def _place(segment: neo.Segment, sources: list[Source], sfreq: float) -> Piece:
    """Span the signals that run at `sfreq`, or all regular ones if this Segment has none."""
    spanned = [s for s in sources if _runs_at(s, sfreq)] or sources
    t_start_s = min(source.t_start_s for source in spanned)
    n_times = max(
        _whole_samples((s.t_start_s - t_start_s) * sfreq) + round(s.n_samples * sfreq / s.sfreq)
        for s in spanned
        if s.sfreq
    )
    return Piece(segment, sources, sfreq, t_start_s, max(n_times, 1))


def _runs_at(source: Source, sfreq: float) -> bool:
    """Whether `source` stays within half a sample of a grid at `sfreq` to its end."""
    if source.sfreq is None:
        return False
    return abs(source.sfreq / sfreq - 1) < min(_RATE_RTOL, 0.5 / source.n_samples)


def _whole_samples(offset: float) -> int:
    """Round, but keep channels that one converter samples in turn in the same column."""
    return 0 if offset < 0.999 else round(offset)
