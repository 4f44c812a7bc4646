"""Run a compiled library in a process of its own, since a damaged file can hang or abort it.

This file is also the program of that process. Neither it nor the script that it runs imports
anything of ours, so it starts in a fraction of a second.
"""

import json
import runpy
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any


def run_apart(script: Path, arguments: dict[str, Any], *, cpu_s: float, memory: int | None) -> Any:
    """Return what the function ``run(progress, **arguments)`` of `script` does; None if it dies.

    Where the system has such limits, it may take `memory` bytes, and `cpu_s` seconds of processor
    time from one call of ``progress()`` to the next.
    """
    job = json.dumps([script, arguments, cpu_s, memory, sys.path], default=str).encode()
    command = [sys.executable, "-P", __file__]
    done = subprocess.run(command, input=job, capture_output=True, check=False)
    return None if done.returncode else json.loads(done.stdout.splitlines()[-1])


def _serve() -> None:
    script, arguments, cpu_s, memory, sys.path[:] = json.load(sys.stdin)
    run = runpy.run_path(script)["run"]
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        if memory:
            resource.setrlimit(resource.RLIMIT_AS, (memory, memory))

    def progress() -> None:
        if hasattr(signal, "setitimer"):
            signal.setitimer(signal.ITIMER_PROF, cpu_s)

    print(f"\n{json.dumps(run(progress, **arguments))}")


if __name__ == "__main__":
    _serve()
