"""
Motor evoked potentials beside the heart
========================================

Transcranial magnetic stimulation (TMS) of a trunk muscle: some responses fall on a heartbeat, which
then adds to their height. The heartbeat has to go, and the response has to stay.
"""

import matplotlib.pyplot as plt
import mne
import numpy as np

import mne_biosep
from mne_biosep.simulation import simulate_ecg, simulate_emg

sfreq, rng = 2000.0, np.random.default_rng(0)
stimuli_s = np.arange(2, 118, 3) + rng.uniform(-0.5, 0.5, 39)
muscle = simulate_emg(120, sfreq, amplitude_v=1e-5, pattern="steady")[0]
lags = (np.arange(200) / sfreq - 0.03) / 0.005
for start in np.rint(stimuli_s * sfreq).astype(int):
    muscle[start : start + 200] -= rng.lognormal(np.log(3e-4), 0.4) * lags * np.exp(-(lags**2) / 2)
    muscle[start : start + 2] += 3e-3, -2e-3  # the stimulus artefact
heart = simulate_ecg(120, sfreq, amplitude_v=6e-4).data
raw = mne.io.RawArray(muscle + heart, mne.create_info(["erector spinae"], sfreq, "emg"))
raw.set_annotations(mne.Annotations(stimuli_s, 0, "TMS"))

# %%
# The default tells the responses from the heart by itself. Where the stimuli are known,
# ``protect`` makes sure: after each, only a beat that the heart's rhythm vouches for is subtracted.

results = {
    "as recorded": raw,
    "30 Hz high-pass": mne_biosep.remove_ecg_from_emg(raw, method="highpass"),
    "default": mne_biosep.remove_ecg_from_emg(raw, protect="TMS"),
}

# %%
# Peak-to-peak heights from 15 to 50 ms after each stimulus, against the true ones.

window = np.rint((stimuli_s[:, None] + np.arange(0.015, 0.05, 1 / sfreq)) * sfreq).astype(int)
true_uv = 1e6 * np.ptp(muscle[window], axis=1)
fig, axes = plt.subplots(1, 3, figsize=(9, 3.3), sharex=True, sharey=True, layout="constrained")
for ax, (name, result) in zip(axes, results.items(), strict=True):
    height_uv = 1e6 * np.ptp(result.get_data()[0][window], axis=1)
    ax.axline((0, 0), slope=1, color="0.8")
    ax.plot(true_uv, height_uv, ".")
    error = 100 * np.abs(height_uv / true_uv - 1).max()
    ax.set(title=f"{name}: off by up to {error:.0f} %", xlabel="true height (µV)")
    ax.title.set_fontsize("medium")
axes[0].set_ylabel("measured height (µV)")
plt.show()
