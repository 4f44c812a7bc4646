"""
I use ReSurfEMG or NeuroKit2: what is the same call here?
=========================================================

========================================= ==================================================
There                                     Here
========================================= ==================================================
ReSurfEMG ``ecg_removal.gating``          ``raw.remove_ecg_from_emg(method="gating")``
ReSurfEMG ``wavelet_denoising``           ``raw.remove_ecg_from_emg(method="swt")``
ReSurfEMG ``detect_ecg_peaks``            ``ECGRemover().separate(raw).beats``
NeuroKit2 ``emg_clean``                   ``method=methods.Highpass(cutoff_hz=100)``
NeuroKit2 ``ecg_clean``                   ``raw.cancel_pli_lms().remove_emg_from_ecg()``
NeuroKit2 ``signal_filter("powerline")``  ``raw.cancel_pli_lms()``
========================================= ==================================================

These do the same jobs, but do not give the same samples. Widths are in seconds, never in samples;
the sampling rate has no default; and a call does its one job, so high-pass on your own if you want
the baseline gone. You can stay with plain arrays, time on the last axis.
"""

import matplotlib.pyplot as plt
import mne

from mne_biosep import ECGRemover, methods
from mne_biosep.metrics import snr_db
from mne_biosep.simulation import simulate_raw

truth = simulate_raw(60.0, 2048.0, n_ecg=0, mains_v=0, pattern="breathing")
emg = mne.filter.filter_data(truth.emg, 2048.0, 20, None, verbose=False)
array = mne.filter.filter_data(truth.raw.get_data(), 2048.0, 20, None, verbose=False)

choices = {
    "high-pass at 100 Hz": methods.Highpass(cutoff_hz=100),
    "gating": methods.Gating(),
    "swt": methods.SWT(),
    "auto (the default)": "auto",
}
scores = [
    snr_db(emg, ECGRemover(method=method, sfreq=2048.0).fit_transform(array)).mean()
    for method in choices.values()
]

fig, ax = plt.subplots(figsize=(6, 2.5), layout="constrained")
ax.bar_label(ax.barh(list(choices), scores, color="#0072B2"), fmt="%.1f")
ax.margins(x=0.1)
ax.set_xlabel("SNR of the cleaned EMG above 20 Hz (dB)")
plt.show()
