"""
How do I clean EMG recorded during walking?
===========================================

Each step jolts the electrodes. The usual 20 Hz high-pass leaves part of the jolt and takes slow
muscle signal with it. The default lets its cutoff follow the artefact, and does better still with
the accelerometer that many wireless sensors record beside the EMG.
"""

import matplotlib.pyplot as plt
import mne
import numpy as np

import mne_biosep
from mne_biosep.metrics import snr_db
from mne_biosep.simulation import simulate_emg, simulate_motion

emg = simulate_emg(60.0, 1000.0)[0]
walk = simulate_motion(60.0, 1000.0, amplitude_v=4e-4)
info = mne.create_info(["Soleus", "ACC X", "ACC Y", "ACC Z"], 1000.0, ["emg"] + 3 * ["misc"])
raw = mne.io.RawArray(np.vstack([emg + walk.data, walk.acceleration]), info, verbose=False)

results = {
    "recorded": raw,
    "20 Hz high-pass": mne_biosep.remove_motion_artifact(raw, method="highpass"),
    "auto": mne_biosep.remove_motion_artifact(raw),
    "auto with the accelerometer": mne_biosep.remove_motion_artifact(raw, motion_channels="ACC*"),
}

fig, axes = plt.subplots(5, sharex=True, figsize=(8, 8), layout="constrained")
axes[0].plot(raw.times, walk.acceleration.T, linewidth=0.8)
axes[0].set(title="accelerometer", ylabel="g", xlim=(20, 26))
for ax, (name, result) in zip(axes[1:], results.items(), strict=True):
    x = result.get_data("Soleus")[0]
    ax.plot(raw.times, 1e6 * x, linewidth=0.6, color="#0072B2", label="result")
    ax.plot(raw.times, 1e6 * (x - emg), linewidth=0.8, color="#D55E00", label="its error")
    ax.set(title=f"{name}: SNR {snr_db(emg, x):.1f} dB", ylabel="EMG (µV)")
axes[1].legend(loc="upper right", ncols=2)
axes[-1].set_xlabel("Time (s)")
plt.show()
