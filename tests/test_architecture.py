"""The import layers, and the list of public names."""

import ast
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
SOURCES = sorted([*ROOT.glob("mne_biosep/**/*.py"), *ROOT.glob("neo_io/**/*.py")])
# Each part of mne_biosep may import those of a lower level.
LEVELS = {"_version": 0, "engine": 1, "methods": 2, "metrics": 2, "simulation": 2}
LEVELS |= {"bridge": 3, "assessment": 4, "api": 5, "viz": 6, "cli": 7, "__main__": 8, "__init__": 8}
# Separation.plot() is a convenience that hands over to viz when it is called.
UPWARD = {("mne_biosep/api/separation.py", "viz")}


def imports(path):
    package = ".".join(path.relative_to(ROOT).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from ([*module.split("."), alias.name] for alias in node.names)


def violations(path):
    name = path.relative_to(ROOT)
    package, part = name.parts[0], Path(name.parts[1]).stem
    for top, *rest in imports(path):
        if top in ("mne", "neo") and any(word.startswith("_") for word in rest):
            yield f"{name} imports a private name of {top}"
        if package == "neo_io":
            if top == "mne_biosep":
                yield f"{name} imports mne_biosep"
        elif (top == "neo_io" and part != "cli") or (top == "mne" and part == "engine"):
            yield f"{name} imports {top}"
        elif top == "mne_biosep":
            other = rest[0] if rest and rest[0] in LEVELS else "__init__"
            allowed = other == part or (name.as_posix(), other) in UPWARD
            if not allowed and LEVELS[other] >= LEVELS[part]:
                yield f"{name} imports {other}"


def test_imports_point_down():
    assert len(SOURCES) > 50
    assert [text for path in SOURCES for text in violations(path)] == []


@pytest.mark.parametrize("package", ["mne_biosep", "neo_io"])
def test_heavy_libraries_load_on_first_use(package):
    heavy = {"numba", "sklearn", "pandas", "matplotlib.pyplot", "pywt"}
    code = f"import sys, {package}; print(sorted(set(sys.modules) & {heavy}))"
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, cwd=ROOT)
    assert result.stdout.strip() == "[]", result.stderr
