"""Print each kernel that a push compiles or loads. Only a fresh process can show that."""

import gc
import warnings

import numpy as np
from numba.core.dispatcher import Dispatcher

from mne_biosep import Stream
from mne_biosep.engine.registry import METHODS
from mne_biosep.simulation import simulate_raw


def loaded():
    kernels = [one for one in gc.get_objects() if issubclass(type(one), Dispatcher)]
    return {
        (one.py_func.__module__, one.__name__, str(s)) for one in kernels for s in one.overloads
    }


warnings.simplefilter("ignore")
data = simulate_raw(13.0, n_emg=3, ectopic_share=0.2, seed=5).raw.get_data()
data[1, 9000:9300], data[2, 10_000] = np.nan, 0.1
for job, methods in METHODS.items():
    for method in methods:
        options = {"reference_lms": {"ecg_channel": 3}, "reference": {"motion_channels": [3]}}
        try:
            stream = Stream(job, 1000.0, 4, method=method, **options.get(method, {}))
        except ValueError as error:
            if "cannot run at a fixed delay" in str(error):
                continue
            raise
        before = loaded()
        for chunk in np.split(data, [1, 3, *range(250, 13_000, 250)], axis=1):
            stream.push(chunk)
        stream.flush()
        for kernel in loaded() - before:
            print(job, method, kernel)
print("done")
