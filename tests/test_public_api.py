"""The public surface is a promise: public_api.txt may gain names and options, and never lose one.

After a deliberate addition, run this file to rewrite the list.
"""

import inspect
from importlib import import_module
from pathlib import Path

LIST = Path(__file__).with_name("public_api.txt")
MODULES = ["mne_biosep", "neo_io"]
MODULES += [f"mne_biosep.{name}" for name in ("methods", "metrics", "simulation", "viz")]


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    bare = [parameter.replace(annotation=parameter.empty) for parameter in parameters]
    return str(inspect.Signature(bare))


def members(name, cls):
    if issubclass(cls, Exception):
        yield f"{name}: {cls.__bases__[0].__name__}"
        return
    yield name + ("" if cls.__name__ == "Separation" else signature(cls))  # not built by users
    ours = [base for base in cls.__mro__ if base.__module__.startswith("mne_biosep")]
    fields = inspect.signature(cls).parameters
    for key in sorted({key for base in ours for key in vars(base)} - set(fields)):
        if not key.startswith("_"):
            member = getattr(cls, key)
            yield f"{name}.{key}{signature(member) if inspect.isfunction(member) else ''}"


def surface():
    for module in map(import_module, MODULES):
        for key in sorted(module.__all__):
            name, item = f"{module.__name__}.{key}", getattr(module, key)
            if inspect.isclass(item):
                yield from members(name, item)
            else:
                yield name + (signature(item) if callable(item) else "")


def test_the_public_names_are_those_listed():
    assert list(surface()) == LIST.read_text(encoding="utf-8").splitlines()


if __name__ == "__main__":
    LIST.write_text("\n".join(surface()) + "\n", encoding="utf-8")
