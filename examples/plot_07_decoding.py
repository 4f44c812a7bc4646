"""
How do I clean inside a decoding pipeline?
==========================================

A transformer learns the beat shapes from the training epochs alone, and then cleans each test
epoch on its own, so nothing leaks between folds. Here a weak contraction has to be told from rest
while the heart dominates the signal's power.
"""

import matplotlib.pyplot as plt
import mne
import numpy as np
from mne.decoding import Vectorizer
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from mne_biosep import ECGRemover
from mne_biosep.simulation import simulate_raw

truth = simulate_raw(120.0, 500.0, emg_v=1.5e-5, mains_v=0, pattern="steady")
labels = np.random.default_rng(0).integers(2, size=60)
effort = np.repeat(1 + 0.4 * labels, 1000)
raw = mne.io.RawArray(truth.ecg + effort * truth.emg, truth.raw.info, verbose=False)
epochs = mne.make_fixed_length_epochs(raw, 2.0, preload=True, verbose=False)


def log_power(data):
    return np.log(data[:, :2].var(axis=-1))


decoder = [FunctionTransformer(log_power), Vectorizer(), StandardScaler(), LogisticRegression()]
pipelines = {
    "as recorded": make_pipeline(*decoder),
    "with ECGRemover": make_pipeline(ECGRemover(info=epochs.info, verbose=False), *decoder),
}
scores = [100 * cross_val_score(p, epochs.get_data(), labels).mean() for p in pipelines.values()]

fig, ax = plt.subplots(figsize=(6, 2), layout="constrained")
ax.bar_label(ax.barh(list(pipelines), scores, color="#0072B2"), fmt="%.0f")
ax.margins(x=0.1)
ax.set_xlabel("Cross-validated accuracy (%)")
plt.show()
