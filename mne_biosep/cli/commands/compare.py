"""``mne-biosep compare``."""

from argparse import Namespace

import mne

from ...api.compare import compare_methods
from ..messages import one_line
from ..opening import describe_types, open_recording
from ..options import STEPS, choices_of
from ..settings import Settings


def run(args: Namespace) -> int:
    settings, flags = Settings(**choices_of(args)), {job: step for step, job in STEPS.items()}
    with mne.use_log_level("warning"):
        raw = open_recording(args.file, settings)
        for label, text in describe_types(raw).items():
            print(f"{label}: {one_line(text)}")
        for job in settings.steps_for(raw.info):
            print(f"\n{job} (choose with --{flags[job]}-method), best first")
            table = compare_methods(raw, job)
            print(one_line(table.attrs["description"]))
            print(table.to_string(float_format="{:.1f}".format, na_rep="-"))
    return 0
