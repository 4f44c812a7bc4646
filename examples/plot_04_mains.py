"""
How do I remove mains hum without cutting a notch?
==================================================

EMG has much of its power around 50 and 60 Hz, and a notch filter takes that with the hum. The
canceller follows the hum's amplitude and phase and subtracts it, so the spectrum stays whole.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.signal import welch

import mne_biosep
from mne_biosep.metrics import snr_db
from mne_biosep.simulation import simulate_raw

truth = simulate_raw(60.0, n_emg=1, n_ecg=0, ecg_in_emg_v=0, mains_v=3e-4, line_freq=60.0)
raw = truth.raw
raw.info["line_freq"] = None  # as in most files: 50 or 60 Hz is then detected

separation = mne_biosep.MainsCanceller().separate(raw)
notched = raw.copy().notch_filter([60, 120, 180, 300], picks="emg", verbose=False)
results = {"recorded": raw, "notch_filter": notched, "cancel_pli_lms": separation.cleaned}

fig, ax = plt.subplots(figsize=(8, 3.5), layout="constrained")
for (name, result), color in zip(results.items(), ["0.7", "#E69F00", "#0072B2"], strict=True):
    emg = result.get_data()[0]
    freqs, power = welch(1e6 * emg, raw.info["sfreq"], nperseg=4000)
    label = f"{name}: SNR {snr_db(truth.emg[0], emg):.1f} dB"
    ax.plot(freqs, 10 * np.log10(power), color=color, linewidth=1, label=label)
ax.set(xlim=(30, 200), ylim=(-15, 55), xlabel="Frequency (Hz)", ylabel="Power (dB re 1 µV²/Hz)")
ax.legend()

# %%
# The frequency and the amplitude that were followed:

mne_biosep.viz.plot_mains(separation)
