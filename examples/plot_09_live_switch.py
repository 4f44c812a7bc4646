"""
How do I switch a device on and off from live EMG?
==================================================

A threshold on the EMG envelope fires at each heartbeat too. A :class:`~mne_biosep.Stream` removes
the beats as the samples arrive, here within 50 ms. It takes its first seconds to learn them.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.signal import butter, lfilter, sosfilt

from mne_biosep import Stream
from mne_biosep.simulation import simulate_raw

sfreq, threshold_uv = 1000.0, 30.0
truth = simulate_raw(40.0, sfreq, n_emg=1, n_ecg=0, mains_v=0)
recorded = truth.raw.get_data()

stream = Stream("remove_ecg_from_emg", sfreq, n_channels=1, max_delay_s=0.05)
chunks = np.split(recorded, 4000, axis=1)  # 10 ms each, as an amplifier would send them
cleaned = np.hstack([stream.push(chunk) for chunk in chunks])
print(f"The output is {1000 * stream.delay_samples / sfreq:.0f} ms late.")

times, share = truth.raw.times, 1 / (0.05 * sfreq)
highpass = butter(2, 20, "high", fs=sfreq, output="sos")  # causal, as a controller would be
signals = {"true EMG": truth.emg, "recorded": recorded, "streamed": cleaned}
fig, axes = plt.subplots(3, sharex=True, sharey=True, figsize=(8, 5.5), layout="constrained")
for ax, (name, emg) in zip(axes, signals.items(), strict=True):
    envelope = 1e6 * np.sqrt(lfilter([share], [1, share - 1], sosfilt(highpass, emg[0]) ** 2))
    on = envelope > threshold_uv
    ax.plot(times, envelope, color="#0072B2", linewidth=0.8)
    ax.fill_between(times, 0, 1, on, color="#E69F00", alpha=0.3, transform=ax.get_xaxis_transform())
    ax.set(title=f"{name} (shaded: device on)", ylabel="Envelope (µV)", xlim=(20, 40))
axes[-1].set_xlabel("Time (s)")
plt.show()
