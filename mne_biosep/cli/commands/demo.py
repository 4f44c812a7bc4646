"""``mne-biosep demo``."""

from argparse import Namespace

import mne

import neo_io

from ...api.pipeline import separate_steps
from ...engine.jit import paused_collector
from ...metrics import snr_db
from ...simulation import simulate_raw
from ...viz.reports.page import write_page
from ...viz.traces import save_before_after

_DURATION_S = 60


def run(args: Namespace) -> int:
    args.out.mkdir(parents=True, exist_ok=True)
    print(
        f"Simulating {_DURATION_S} s of trunk EMG and ECG, with each other and mains hum in them."
    )
    with mne.use_log_level("warning"), paused_collector():  # so little data cannot fill memory
        simulated = simulate_raw(_DURATION_S)
        raw = simulated.raw
        with mne.use_log_level("info"):
            separations = separate_steps(raw)
        cleaned = separations[-1].cleaned
        print("Signal-to-noise ratio against the known signal:")
        for row, (name, kind) in enumerate(zip(raw.ch_names, raw.get_channel_types(), strict=True)):
            truth = (simulated.emg if kind == "emg" else simulated.ecg)[row]
            before, after = (snr_db(truth, r.get_data([row])[0]) for r in (raw, cleaned))
            print(f"    {name}: {before:5.1f} -> {after:4.1f} dB, gain {after - before:.1f} dB")
        neo_io.write_raw(raw, args.out / "demo_raw.fif", overwrite=True)
        save_before_after(raw, cleaned, args.out / "demo.png")
        write_page(args.out / "demo.html", separations, title="Simulated trunk recording")
    print(f"Recording, to try the other commands on: {args.out / 'demo_raw.fif'}")
    print(f"Report: {args.out / 'demo.html'}")
    return 0
