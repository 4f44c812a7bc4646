"""
Can I clean Epochs?
===================

Yes. The beats are pooled over the epochs, and no filter reaches from one into the next. Cleaning
the Raw first is still better where you have it, since it has no beats cut in half. Cleaning also
moves an epoch's mean, so apply the baseline afterwards.
"""

import matplotlib.pyplot as plt
import mne
import numpy as np

import mne_biosep
from mne_biosep.metrics import snr_db
from mne_biosep.simulation import simulate_raw

truth = simulate_raw(120.0, mains_v=0)
events = mne.make_fixed_length_events(truth.raw, start=2.0, stop=115.0, duration=3.0)


def cut(raw):
    return mne.Epochs(raw, events, tmin=0, tmax=2, baseline=None, preload=True, verbose=False)


results = {
    "recorded": cut(truth.raw),
    "Epochs cleaned": cut(truth.raw).remove_ecg_from_emg(),
    "Raw cleaned, then cut": cut(mne_biosep.remove_ecg_from_emg(truth.raw)),
}
true_emg = cut(mne.io.RawArray(truth.emg, truth.raw.info, verbose=False)).get_data("EMG1").ravel()

fig, axes = plt.subplots(1, 3, sharey=True, figsize=(9, 3.5), layout="constrained")
for ax, (name, epochs) in zip(axes, results.items(), strict=True):
    emg = epochs.get_data("EMG1")[:, 0]
    extent = (0, 2, 0, len(emg))
    image = ax.imshow(1e6 * np.abs(emg), aspect="auto", extent=extent, vmax=300, cmap="cividis")
    ax.set(title=f"{name}\nSNR {snr_db(true_emg, emg.ravel()):.1f} dB", xlabel="Time (s)")
axes[0].set_ylabel("Epoch")
fig.colorbar(image, label="Rectified EMG1 (µV)")
plt.show()
