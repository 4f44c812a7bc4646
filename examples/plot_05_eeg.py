"""
How does it compare with ICA and SSP on EEG?
============================================

ICA and SSP remove whole spatial patterns, and with them the brain activity that shares those
patterns. That costs little with many electrodes and much with few. ``picks="eeg"`` removes only
what is locked to the beats, channel by channel. That includes heartbeat-evoked potentials, so do
not use it where those are the subject.
"""

import matplotlib.pyplot as plt
import mne
import numpy as np
from scipy.signal import butter, sosfiltfilt

import mne_biosep
from mne_biosep.metrics import snr_db
from mne_biosep.simulation import simulate_ecg

sfreq, n_eeg, rng = 250.0, 6, np.random.default_rng(0)
heart = simulate_ecg(120.0, sfreq, n_leads=3).data
sources = rng.standard_normal((12, heart.shape[1]))
sources = sosfiltfilt(butter(1, (1, 12), "band", fs=sfreq, output="sos"), sources)
brain = 2e-5 * rng.standard_normal((n_eeg, 12)) @ sources
dirty = brain + 0.06 * rng.standard_normal((n_eeg, 2)) @ heart[1:]
info = mne.create_info(n_eeg + 1, sfreq, ["eeg"] * n_eeg + ["ecg"])
raw = mne.io.RawArray(np.vstack([dirty, heart[:1]]), info, verbose=False)

with mne.use_log_level("error"):
    ica = mne.preprocessing.ICA(method="infomax", random_state=0).fit(raw)
    _, scores = ica.find_bads_ecg(raw, method="correlation")
    by_ica = ica.apply(raw.copy(), exclude=[int(abs(scores).argmax())])
    projs, _ = mne.preprocessing.compute_proj_ecg(raw, n_eeg=1, reject=None)
    by_ssp = raw.copy().add_proj(projs).apply_proj()
by_beats = mne_biosep.remove_ecg_from_emg(raw, picks="eeg")

results = {"recorded": raw, "SSP": by_ssp, "ICA": by_ica, "mne-biosep": by_beats}
scores = [snr_db(brain, result.get_data("eeg")).mean() for result in results.values()]
fig, ax = plt.subplots(figsize=(6, 2.5), layout="constrained")
ax.bar_label(ax.barh(list(results), scores, color="#0072B2"), fmt="%.1f")
ax.margins(x=0.1)
ax.set_xlabel(f"SNR of the brain signal on {n_eeg} electrodes (dB)")
plt.show()
