"""
How do I get from a Delsys file to NIX and back?
================================================

``neo_io`` recognises a file by its content, keeps each signal's rate and unit, and sets the
channel types. NIX then stores the cleaned recording without loss.
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import mne_biosep
import neo_io
from mne_biosep.simulation import simulate_raw

# %%
# First a stand-in for your file: an EMGworks export with EMG at 2000 Hz and an accelerometer at
# 125 Hz.

folder = tempfile.TemporaryDirectory()
export = Path(folder.name) / "trunk.csv"
emg = simulate_raw(20.0, 2000.0, n_emg=1, n_ecg=0).raw
slow_times = np.arange(2500) / 125
columns = [emg.times, emg.get_data()[0], slow_times, 0.2 * np.sin(slow_times)]
names = ["X[s]", "Erector spinae: EMG 1", "X[s]", "Erector spinae: Acc 1.X"]
pd.concat(map(pd.Series, columns), axis=1).to_csv(export, header=names, index=False)

# %%
# Read it, clean it, and store it.

block = neo_io.read_block(export, units={names[1]: "V", names[3]: "g"})
raw = neo_io.to_raw(block)
print(dict(zip(raw.ch_names, raw.get_channel_types(), strict=True)))

cleaned = mne_biosep.clean(raw)
neo_io.write_raw(cleaned, export.with_suffix(".nix"))
back = neo_io.read_raw(export.with_suffix(".nix"))
print("Same samples:", np.array_equal(back.get_data(), cleaned.get_data()))
print("History:", [record["job"] for record in mne_biosep.history(back)])
mne_biosep.viz.plot_before_after(raw, back)

# %%
# A Raw has one sampling rate. With the original Block as ``like``, the signals that were not
# cleaned go back to Neo at their own rate and in their own unit.

for signal in neo_io.to_block(cleaned, like=block).segments[0].analogsignals:
    print(*signal.array_annotations["channel_names"], signal.sampling_rate, signal.units)
folder.cleanup()
