"""Matching pursuit (Mallat and Zhang, 1993) over waveforms at every shift."""

from collections.abc import Sequence

import numpy as np
from scipy import signal

from ...types import Floats


class Dictionary:
    """Waveforms of odd length, each of which may be centred on any sample."""

    def __init__(self, waveforms: Sequence[Floats]) -> None:
        self.atoms = [waveform / np.linalg.norm(waveform) for waveform in waveforms]
        #: Samples by which an atom can stand out beyond its centre.
        self.reach = max(atom.size for atom in self.atoms) // 2
        self._overlaps = [[signal.correlate(a, b) for b in self.atoms] for a in self.atoms]

    def subtract_best(self, residual: Floats, n_atoms: int) -> None:
        """Take the best atom out of ``residual``, ``n_atoms`` times over.

        Atoms are centred at least ``reach`` samples from either end.
        """
        n_places = residual.size - 2 * self.reach
        products = np.empty((len(self.atoms), n_places))
        for row, atom in zip(products, self.atoms, strict=True):
            row[:] = signal.oaconvolve(residual, atom[::-1], "same")[self.reach :][:n_places]
        sizes = abs(products)
        for _ in range(n_atoms):
            kind, place = divmod(int(sizes.argmax()), n_places)
            atom, weight = self.atoms[kind], products[kind, place]
            residual[self.reach + place - atom.size // 2 :][: atom.size] -= weight * atom
            for row, size, overlap in zip(products, sizes, self._overlaps[kind], strict=True):
                first = place - overlap.size // 2
                start, stop = max(first, 0), min(first + overlap.size, n_places)
                row[start:stop] -= weight * overlap[start - first : stop - first]
                np.abs(row[start:stop], out=size[start:stop])
