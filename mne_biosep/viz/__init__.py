"""Plots of a :class:`~mne_biosep.Separation`, and its sections for an :class:`mne.Report`."""

import lazy_loader as _lazy_loader

# The public names are listed in __init__.pyi. Matplotlib loads with the first of them.
__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
