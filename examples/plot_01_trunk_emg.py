"""
How do I clean trunk EMG?
=========================

Electrodes on the back or the abdomen pick up the heart and the mains beside the muscle. One call
removes both. The usual remedy, a notch and a 30 Hz high-pass, is shown for comparison.
"""

import matplotlib.pyplot as plt

import mne_biosep
from mne_biosep.metrics import snr_db
from mne_biosep.simulation import simulate_raw

truth = simulate_raw(60.0)
cleaned = mne_biosep.clean(truth.raw)

# %%
# The simulation knows the true EMG, so each result can be scored.

filtered = truth.raw.copy().notch_filter([50, 100, 150, 250], picks="emg", verbose=False)
filtered.remove_ecg_from_emg(method="highpass")

shown = slice(20_000, 28_000)
results = {"recorded": truth.raw, "notch and high-pass": filtered, "mne_biosep.clean": cleaned}
fig, axes = plt.subplots(3, sharex=True, sharey=True, figsize=(8, 5.5), layout="constrained")
for ax, (name, raw) in zip(axes, results.items(), strict=True):
    emg = raw.get_data("EMG1")[0]
    ax.plot(raw.times[shown], 1e6 * emg[shown], linewidth=0.5, color="#0072B2")
    ax.set(title=f"{name}: SNR {snr_db(truth.emg[0], emg):.1f} dB", ylabel="EMG1 (µV)")
axes[-1].set_xlabel("Time (s)")

# %%
# On real data there is no truth to score against. Look at what was removed instead: it should be
# heartbeats, and nothing that follows the contractions.

separation = mne_biosep.ECGRemover().separate(mne_biosep.cancel_pli_lms(truth.raw))
separation.plot()
print(*separation.summary["verdict"], sep="\n")
