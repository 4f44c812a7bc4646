"""How far a file may unpack and nest before it is refused."""

from pathlib import Path

from neo_io.errors import ReadError

MAX_DEPTH = 32
# Noise packs to a third at best, and a workbook's XML to a thirtieth.
_MAX_RATIO = 200
_ALWAYS_ALLOWED_BYTES = 32 * 10**6


class Budget:
    """The bytes that a file may unpack to. Charge each part before it is allocated."""

    def __init__(self, path: Path) -> None:
        self.limit = max(_ALWAYS_ALLOWED_BYTES, _MAX_RATIO * path.stat().st_size)
        self.used = 0

    def charge(self, n_bytes: int) -> None:
        """Count `n_bytes` more, and refuse the file if that is too many."""
        self.used += n_bytes
        if self.used > self.limit:
            raise ReadError(
                f"the file claims to unpack to {self.used / 1e6:.0f} MB or more, over the limit "
                f"of {_MAX_RATIO} times its size, which no recording reaches. If it is sound, "
                "save the recording alone and without compression."
            )


def check_depth(depth: int) -> None:
    """Refuse what is nested too deeply to be a recording."""
    if depth > MAX_DEPTH:
        raise ReadError(
            f"its contents are nested deeper than the limit of {MAX_DEPTH} levels. Save the "
            "samples as a variable of their own."
        )
