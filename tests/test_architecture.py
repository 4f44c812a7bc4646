"""What is imported, and when. The layers are held by the contracts in pyproject.toml."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
SOURCES = sorted([*ROOT.glob("mne_biosep/**/*.py"), *ROOT.glob("neo_io/**/*.py")])


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_only_the_public_names_of_mne_and_neo_are_imported():
    assert len(SOURCES) > 50
    ours = [(path.name, name) for path in SOURCES for name in imports(path)]
    theirs = [(file, name) for file, name in ours if name.split(".")[0] in ("mne", "neo")]
    assert theirs
    assert [(file, name) for file, name in theirs if "._" in name] == []


@pytest.mark.parametrize("package", ["mne_biosep", "neo_io"])
def test_heavy_libraries_load_on_first_use(package):
    heavy = {"numba", "sklearn", "pandas", "matplotlib.pyplot", "pywt", "scipy.signal"}
    code = f"import sys, {package}; print(sorted(set(sys.modules) & {heavy}))"
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, cwd=ROOT)
    assert result.stdout.strip() == "[]", result.stderr
