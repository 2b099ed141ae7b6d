"""The layout, the packaging and the set-up script."""

import ast
import importlib.util
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from support.command import ROOT

LAYERS = ("dsp", "app", "ui", "assets")
FORBIDDEN = {
    "dsp": ("lowcut.app", "lowcut.ui", "lowcut.assets", "PyQt6", "pyqtgraph", "sounddevice", "soundfile", "scipy"),
    "app": ("lowcut.ui", "PyQt6", "pyqtgraph", "scipy"),
    "ui": ("sounddevice", "scipy"),
}


def imported_by(path):
    package = ".".join(["lowcut", *path.relative_to(ROOT).parent.parts])
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("layer", FORBIDDEN)
def test_imports_go_one_way(layer):
    imports = [(path.name, name) for path in (ROOT / layer).rglob("*.py") for name in imported_by(path)]
    assert imports and not [entry for entry in imports if entry[1].startswith(FORBIDDEN[layer])]


def test_the_wheel_holds_every_file_under_one_name(tmp_path):
    source = tmp_path / "source"
    for layer in LAYERS:
        shutil.copytree(ROOT / layer, source / layer, ignore=shutil.ignore_patterns("__pycache__"))
    expected = {f"lowcut/{path.relative_to(source).as_posix()}" for path in source.rglob("*") if path.is_file()}
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--no-isolation", source], check=True, capture_output=True
    )
    with zipfile.ZipFile(next((source / "dist").glob("*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info/" not in name} == expected


def test_a_change_to_a_called_function_is_never_hidden_by_the_cache(tmp_path):
    header = "from lowcut.dsp.kernels.compiling import compiled, entry_point\n"
    Path("outer.py").write_text(header + "from inner import answer\n@entry_point\ndef ask(): return answer()\n")
    for value in (1, 22):
        Path("inner.py").write_text(header + f"@compiled\ndef answer(): return {value}\n")
        assert int(subprocess.check_output([sys.executable, "-c", "import outer; print(outer.ask())"])) == value
    assert list(tmp_path.rglob("*.nbi"))


@pytest.fixture
def run_py():
    spec = importlib.util.spec_from_file_location("run", ROOT / "run.py")
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    return module


@pytest.mark.parametrize(
    ("manager", "command"),
    [("apt-get", "sudo apt-get install -y --no-install-recommends for-apt"), ("dnf", "sudo dnf install -y for-dnf")],
)
def test_without_root_set_up_prints_the_exact_command(run_py, manager, command, tmp_path, monkeypatch, capsys):
    (tmp_path / manager).touch(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(os, "geteuid", lambda: 1000)
    needs = [run_py.Need("libc.so.6", "here", "here", "here"), run_py.Need("libnone.so.0", "for-apt", "for-dnf", "")]
    assert not run_py.provide(needs)
    assert capsys.readouterr().err.endswith(command + "\n")
