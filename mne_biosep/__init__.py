"""Separate muscle (EMG), heart (ECG) and mains signals in MNE-Python.

Importing this package adds ``remove_ecg_from_emg``, ``remove_emg_from_ecg``,
``apply_dynamic_ecg_filter``, ``cancel_pli_lms`` and ``remove_motion_artifact`` as methods to every
Raw and Epochs.
"""

import lazy_loader as _lazy_loader

from ._version import __version__ as __version__
from .api.functions import attach_methods as _attach_methods
from .viz.attach import attach_plot as _attach_plot

# The public names are listed in __init__.pyi, and each is imported on first use.
__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)

_attach_methods()
_attach_plot()
