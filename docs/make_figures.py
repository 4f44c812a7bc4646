"""Draw the pictures in ``_static``, from simulated recordings."""

from pathlib import Path

import matplotlib.pyplot as plt
import mne

import mne_biosep
from mne_biosep.simulation import simulate_raw

FOLDER = Path(__file__).parent / "_static"


def draw(name: str, before: mne.io.BaseRaw, after: mne.io.BaseRaw, span_s: tuple) -> None:
    """Show the first channel as recorded, cleaned, and the difference."""
    window = slice(*before.time_as_index(span_s))
    recorded, cleaned = (1e3 * raw.get_data()[0, window] for raw in (before, after))
    rows = [
        ("recorded", recorded, "0.35"),
        ("cleaned", cleaned, "#0072B2"),
        ("removed", recorded - cleaned, "#D55E00"),
    ]
    fig, axes = plt.subplots(3, sharex=True, sharey=True, figsize=(8, 3.8), layout="constrained")
    for ax, (label, values, color) in zip(axes, rows, strict=True):
        ax.plot(before.times[window], values, color=color, linewidth=0.6)
        ax.set(ylabel=f"{label}\n(mV)", xlim=span_s)
        ax.spines[["top", "right"]].set_visible(False)
    axes[-1].set_xlabel("Time (s)")
    fig.savefig(FOLDER / f"{name}.png", dpi=110)


if __name__ == "__main__":
    mne.set_log_level("warning")
    raw = simulate_raw(pattern="breathing", n_ecg=0, ecg_in_emg_v=-6e-4).raw
    draw("overview", raw, mne_biosep.clean(raw), (20, 30))
    raw = simulate_raw(n_emg=1, n_ecg=0, mains_v=0, ectopic_share=0.15).raw
    draw("ecg_from_emg", raw, mne_biosep.remove_ecg_from_emg(raw), (20, 28))
    raw = simulate_raw(n_emg=0, mains_v=0, ectopic_share=0.15, pattern="steady").raw
    draw("emg_from_ecg", raw, mne_biosep.remove_emg_from_ecg(raw), (20, 26))
    raw = simulate_raw(n_emg=0, emg_in_ecg_v=0, mains_v=2e-4).raw
    draw("mains", raw, mne_biosep.cancel_pli_lms(raw), (20, 22))
