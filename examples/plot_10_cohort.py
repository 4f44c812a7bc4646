"""
How do I clean a whole study?
=============================

:func:`~mne_biosep.clean_files` does what ``mne-biosep clean`` does: it walks a folder, writes a
cleaned file and a report for each recording, and an index with the worst first. A file that fails
does not stop the others, and a second run skips what is finished.
"""

import tempfile
import warnings
from pathlib import Path

import matplotlib.pyplot as plt

import mne_biosep
from mne_biosep.simulation import simulate_raw

folder = tempfile.TemporaryDirectory()
study, cleaned = Path(folder.name, "study"), Path(folder.name, "cleaned")
for subject in (1, 2):
    (study / f"s{subject}").mkdir(parents=True)
    raw = simulate_raw(20.0, heart_rate_bpm=50 + 20 * subject, seed=subject).raw
    raw.save(study / f"s{subject}" / "trial_raw.fif", verbose=False)
(study / "s2" / "empty.edf").touch()

with warnings.catch_warnings(action="ignore"):  # the failure is in the table below
    first = mne_biosep.clean_files(study, cleaned)
    second = mne_biosep.clean_files(study, cleaned)
for path, *statuses in zip(first["input"], first["status"], second["status"], strict=True):
    print(f"{path.relative_to(study)}: {', then '.join(statuses)}")

# %%
# The picture that was written beside the first cleaned file:

fig, ax = plt.subplots(figsize=(9, 6), layout="constrained")
ax.imshow(plt.imread(cleaned / "s1" / "trial_clean.png"))
ax.set_axis_off()
folder.cleanup()
plt.show()
