"""
How do I keep the responses to TMS?
===================================

A motor evoked potential is as brief and as tall as a QRS complex. Mark the stimuli and name them in
``protect``: around them, only a beat that the heart's rhythm vouches for is subtracted. The usual
30 Hz high-pass lowers every response.
"""

import matplotlib.pyplot as plt
import mne
import numpy as np

import mne_biosep
from mne_biosep.simulation import simulate_raw

simulated = simulate_raw(120, n_emg=1, n_ecg=0, emg_v=3e-5, mains_v=0)
raw, rng = simulated.raw, np.random.default_rng(0)
onsets = np.arange(4.0, 116.0, 4.0) + rng.uniform(-1, 1, 28)
phase = (raw.times - onsets[:, None] - 0.035) / 0.006
responses = rng.uniform(3e-4, 1e-3, onsets.size) @ (-phase * np.exp(-(phase**2) / 2))
raw[:, :] = raw.get_data() + responses
raw.set_annotations(mne.Annotations(onsets, 0.0, "TMS"))

results = {
    "recorded": raw,
    "30 Hz high-pass": mne_biosep.remove_ecg_from_emg(raw, method="highpass"),
    "auto, protected": mne_biosep.remove_ecg_from_emg(raw, protect="TMS"),
}

windows = raw.time_as_index(onsets)[:, None] + np.arange(100)
true_mv = 1e3 * np.ptp((simulated.emg[0] + responses)[windows], axis=1)
fig, axes = plt.subplots(1, 3, sharex=True, sharey=True, figsize=(9, 3.4), layout="constrained")
for ax, (name, result) in zip(axes, results.items(), strict=True):
    measured_mv = 1e3 * np.ptp(result.get_data()[0][windows], axis=1)
    error = 100 * np.abs(measured_mv / true_mv - 1)
    print(f"{name}: amplitudes are {error.mean():.1f} % off, at most {error.max():.0f} %")
    ax.axline((0, 0), slope=1, color="0.7", linewidth=0.8)
    ax.plot(true_mv, measured_mv, "o", color="#0072B2", markersize=4)
    ax.set(title=name, xlabel="True amplitude (mV)")
axes[0].set_ylabel("Measured, peak to peak (mV)")
plt.show()
