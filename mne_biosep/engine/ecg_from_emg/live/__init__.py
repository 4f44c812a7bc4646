"""ECG removal at a fixed delay.

``search`` finds the kinds of beat in the last seconds, and ``kind`` learns each one's ``shape`` in
every channel. ``tracker`` finds new beats by ``view`` and ``rhythm`` while they are still coming
in. ``follower`` runs all of that at fixed sample counts, so that the output does not depend on how
the input is cut. ``removal``, the default, subtracts the fitted beats and the ``residual`` that
they leave. ``windowed`` gives the beats to a method that cleans a window at a time.
"""

from .removal import LiveECGRemoval
from .windowed import LiveAtBeats

__all__ = ["LiveAtBeats", "LiveECGRemoval"]
