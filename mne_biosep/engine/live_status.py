"""What a live filter cannot do at the moment.

A filter that has something to report has a method ``problems()``, which gives :data:`Problems`. It
is called about once a second and when the user asks, and must not change the filter.
"""

from dataclasses import dataclass

from .types import Mask


@dataclass(frozen=True)
class Problem:
    """``name`` is the key in ``Stream.problems``. A ``warning`` is given once per stream."""

    name: str
    warning: str | None = None


#: For each problem the rows that have it, among those to clean. A bool stands for all.
Problems = dict[Problem, Mask | bool]

NO_HEART = Problem("no heart found")
HEART_LOST = Problem(
    "heart lost",
    "The stream has lost the heartbeat, and cleans less well or not at all until it finds it "
    "again. Check the electrodes. Stream.problems tells how it stands.",
)
LEAD_UNUSABLE = Problem(
    "lead unusable",
    "The stream's ecg_channel shows no heartbeat, so beats are looked for in the other channels. "
    "Check its electrodes. Stream.problems tells how it stands.",
)
NO_MAINS = Problem("no mains found")
SECOND_GRID = Problem(
    "second grid",
    "The stream shows hum at both 50 and 60 Hz, and cancels one of them only. For the other, pass "
    "its output through a second Stream with that line_freq. Stream.problems tells how it stands.",
)
FAULTS = Problem("faults")


def problems_of(live: object) -> Problems:
    """Ask a filter, which need not report anything."""
    return live.problems() if hasattr(live, "problems") else {}
