"""Array aliases for annotations."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]
# float32. NumPy's stubs widen it at each sum with a Python number, so the width is left open.
Singles = NDArray[np.floating[Any]]
