"""
Can I clean diaphragm EMG without an ECG lead?
==============================================

Yes: the beats are found in the EMG itself. Here the heart is many times the size of the muscle, and
one beat in ten is ectopic. What matters in respiratory EMG is the envelope, so that is compared,
above 20 Hz as is usual.
"""

import matplotlib.pyplot as plt
import mne
import numpy as np
from scipy.ndimage import uniform_filter1d

import mne_biosep
from mne_biosep.metrics import envelope_error_percent
from mne_biosep.simulation import simulate_raw

options = {"emg_v": 2e-5, "ecg_in_emg_v": 6e-4, "mains_v": 0, "ectopic_share": 0.1}
truth = simulate_raw(60.0, n_emg=1, n_ecg=0, pattern="breathing", **options)
raw, sfreq = truth.raw, truth.raw.info["sfreq"]


def above_20_hz(x):
    return mne.filter.filter_data(x, sfreq, 20, None, verbose=False)


def envelope_uv(x):
    return 1e6 * np.sqrt(uniform_filter1d(x**2, round(0.25 * sfreq)))


true_emg = above_20_hz(truth.emg[0])
fig, ax = plt.subplots(figsize=(8, 3.5), layout="constrained")
ax.fill_between(raw.times, envelope_uv(true_emg), color="0.85", label="true EMG")
for method, color in [("highpass", "#E69F00"), ("gating", "#009E73"), ("auto", "#0072B2")]:
    emg = above_20_hz(mne_biosep.remove_ecg_from_emg(raw, method=method).get_data()[0])
    error = envelope_error_percent(true_emg, emg, sfreq)
    ax.plot(raw.times, envelope_uv(emg), color=color, label=f"{method}: {error:.0f} % error")
ax.set(xlim=(20, 36), ylim=(0, 40), xlabel="Time (s)", ylabel="RMS envelope (µV)")
fig.legend(loc="outside upper center", ncols=4)

# %%
# Where it fails
# --------------
# The method learns a beat from its repetitions. Three seconds hold too few, and the call says so
# rather than passing the data off as clean. Clean the whole recording, and crop afterwards.

short = mne_biosep.ECGRemover(verbose="error").separate(raw.copy().crop(0, 3))
print(short.summary.loc["EMG1", "warnings"])
plt.show()
