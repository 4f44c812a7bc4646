"""The default ECG removal at a fixed delay.

``search`` finds the kinds of beat in the last seconds, and ``kind`` learns each one's ``shape`` in
every channel. ``tracker`` finds new beats by ``view`` and ``rhythm`` while they are still coming
in, and ``residual`` takes out what the fitted beats leave. ``removal`` runs all of it at fixed
sample counts, so that the output does not depend on how the input is cut.
"""

from .removal import LiveECGRemoval

__all__ = ["LiveECGRemoval"]
