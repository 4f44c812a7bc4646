"""One claim of a paper, beside what we measure."""

from typing import NamedTuple


class Claim(NamedTuple):
    """``published`` is the paper's figure as text; ``ours`` is measured, with its unit."""

    what: str
    published: str
    ours: str
