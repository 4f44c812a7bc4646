"""``mne-biosep info``."""

from argparse import Namespace
from collections import Counter

import mne
import neo

import neo_io
from neo_io.convert.events import notes_of_segment
from neo_io.convert.layout import lay_out
from neo_io.convert.source import sources_of

from ...bridge.provenance import history
from ..messages import one_line
from ..options import hints_of

_LABELS_SHOWN = 20


def run(args: Namespace) -> int:
    with mne.use_log_level("warning"):
        block = neo_io.read_block(args.file, lazy=True, **hints_of(args))
    print(f"File: {one_line(args.file)}\nFormat: {block.annotations['format']}")
    if any(segment.analogsignals for segment in block.segments):
        layout = lay_out(block)
        info = layout.info
        print(f"Start: {block.rec_datetime or 'not stated'}\nSegments: {len(block.segments)}")
        print(f"In MNE: {layout.starts[-1] / info['sfreq']:.6g} s at {info['sfreq']:.8g} Hz")
        if info["bads"]:
            print(f"Marked bad: {one_line(', '.join(info['bads']))}")
        for record in history(info):
            print(one_line(f"Cleaned: {record['job']}, method {record['method']}"))
    _print_channels(block)
    labels = Counter(note.label for s in block.segments for note in notes_of_segment(s))
    print(f"\nEvents: {labels.total()}")
    for label, number in labels.most_common(_LABELS_SHOWN):
        print(f"{number:7}  {one_line(label)}")
    if len(labels) > _LABELS_SHOWN:
        print(f"    and {len(labels) - _LABELS_SHOWN} other labels")
    return 0


def _print_channels(block: neo.Block) -> None:
    lengths: Counter[tuple[str, ...]] = Counter()
    for segment in block.segments:
        for source in sources_of(segment, keep_names=True):
            rate = "irregular" if source.sfreq is None else f"{source.sfreq:.8g}"
            units = source.signal.array_annotations["file_units"]
            for name, ch_type, unit in zip(source.names, source.ch_types, units, strict=True):
                lengths[one_line(name), ch_type, rate, one_line(unit) or "-"] += source.n_samples
    rows: list[tuple[str, ...]] = [("Channel", "Type", "Rate (Hz)", "Unit", "Samples")]
    rows += [(*channel, str(length)) for channel, length in lengths.items()]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    print()
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())
