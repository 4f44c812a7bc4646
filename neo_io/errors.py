"""The error and the warning that reading a file can give."""


class ReadError(ValueError):
    """A file is empty, foreign or damaged, or it lacks something that a hint must supply."""


class ReadWarning(RuntimeWarning):
    """A file was read, but part of it was lost or something had to be assumed."""
