"""Fail if a score in the referee's output is worse than the one in scores.txt beside this file.

After an improvement, replace scores.txt with the output of score.py and then of field.py.
"""

import re
import sys
from pathlib import Path

SLACK_DB = 0.3  # rounding differs between processors, and can tip a single beat
SLACK_SHARE = 0.1  # of an error, where lower is better
LOWER_IS_BETTER = ("emg.envelope", "emg.trunk", "emg.evoked_height", "ecg.qrs_height")


def read(path: Path) -> dict[str, float]:
    rows = re.findall(r"^(\S+) +(-?[\d.]+) +(?:dB|%)", path.read_text(), re.MULTILINE)
    return {suite: float(value) for suite, value in rows}


def is_worse(suite: str, now: float, reached: float) -> bool:
    if suite.startswith(LOWER_IS_BETTER):
        return now > reached + max(SLACK_SHARE * reached, 0.1)
    return now < reached - SLACK_DB


if __name__ == "__main__":
    reached, now = read(Path(__file__).with_name("scores.txt")), read(Path(sys.argv[1]))
    if not reached or now.keys() != reached.keys():
        sys.exit(f"The suites differ from those in scores.txt: {now.keys() ^ reached.keys()}")
    worse = [f"{s} {now[s]} (was {old})" for s, old in reached.items() if is_worse(s, now[s], old)]
    print(f"{len(reached) - len(worse)} of {len(reached)} scores are held", *worse, sep="; ")
    sys.exit(bool(worse))
