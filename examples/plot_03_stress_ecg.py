"""
How do I read an ECG recorded during exercise?
==============================================

Muscle noise covers the P waves and the ST segment. A low-pass filter removes some of it, and
lowers each QRS complex. The dynamic filter of Christov and colleagues opens up at the QRS. The
default also uses what the beats have in common, and keeps each ectopic beat in its own shape.
"""

import matplotlib.pyplot as plt

import mne_biosep
from mne_biosep.metrics import qrs_height_error_percent, snr_db
from mne_biosep.simulation import simulate_raw

options = {"emg_in_ecg_v": 1e-4, "mains_v": 0, "heart_rate_bpm": 130, "ectopic_share": 0.08}
truth = simulate_raw(60.0, 500.0, n_emg=0, pattern="steady", **options)
raw, ecg = truth.raw, truth.ecg[0]

results = {
    "recorded": raw,
    "40 Hz low-pass": raw.copy().filter(None, 40, picks="ecg", verbose=False),
    "apply_dynamic_ecg_filter": mne_biosep.apply_dynamic_ecg_filter(raw),
    "remove_emg_from_ecg": mne_biosep.remove_emg_from_ecg(raw),
}

fig, axes = plt.subplots(4, sharex=True, sharey=True, figsize=(8, 7), layout="constrained")
for ax, (name, result) in zip(axes, results.items(), strict=True):
    x = result.get_data()[0]
    height = qrs_height_error_percent(ecg, x, raw.info["sfreq"], truth.beats)
    ax.plot(raw.times, 1e3 * x, linewidth=0.8, color="#0072B2")
    ax.set(title=f"{name}: SNR {snr_db(ecg, x):.1f} dB, QRS height off by {height:.1f} %")
    ax.set(xlim=(20, 24), ylabel="ECG (mV)")
axes[-1].set_xlabel("Time (s)")
plt.show()
