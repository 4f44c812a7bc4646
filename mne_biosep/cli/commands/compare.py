"""``mne-biosep compare``."""

from argparse import Namespace

import mne

from ...assessment.comparison.ranking import compare_methods
from ..messages import fact_lines, one_line
from ..opening import describe_types, open_recording
from ..options import STEPS, choices_of
from ..settings import Settings


def run(args: Namespace) -> int:
    settings, flags = Settings(**choices_of(args)), {job: step for step, job in STEPS.items()}
    with mne.use_log_level("warning"):
        raw = open_recording(args.file, settings)
        print(*fact_lines(describe_types(raw)), sep="\n")
        for job in settings.steps_for(raw.info):
            print(f"\n{job} (choose with --{flags[job]}-method), best first")
            table = compare_methods(raw, job)
            print(one_line(table.attrs["description"]))
            notes = table.pop("note")
            formats = {"cpu_s": "{:.3f}".format}
            print(table.to_string(formatters=formats, float_format="{:.1f}".format, na_rep="-"))
            for line in fact_lines({method: note for method, note in notes.items() if note}):
                print(line)
    return 0
