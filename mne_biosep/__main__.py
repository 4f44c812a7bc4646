"""``python -m mne_biosep`` is the same program as ``mne-biosep``."""

import sys

from .cli import main

if __name__ == "__main__":
    sys.exit(main())
