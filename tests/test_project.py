"""Tests of the project's layout, its packaging and the setup script."""

import ast
import graphlib
import importlib.util
import os
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path
from unittest import mock

import pytest

import lowcut
from support.command import ROOT
from support.platforms import linux_only

LAYERS = ("dsp", "app", "ui", "assets", "docs")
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
def test_no_layer_has_a_forbidden_import(layer):
    imports = [(path.name, name) for path in (ROOT / layer).rglob("*.py") for name in imported_by(path)]
    assert imports and not [entry for entry in imports if entry[1].startswith(FORBIDDEN[layer])]


def module_of(path):
    return ".".join(["lowcut", *path.relative_to(ROOT).with_suffix("").parts]).removesuffix(".__init__")


SOURCES = {module_of(path): path for layer in LAYERS for path in (ROOT / layer).rglob("*.py")}
PACKAGES = sorted({path.parent.relative_to(ROOT).as_posix() + "/" for path in SOURCES.values()})


def sources_imported_by(path):
    names = (name if name in SOURCES else name.rpartition(".")[0] for name in imported_by(path))
    return {SOURCES[name] for name in names if name in SOURCES}


def test_imports_follow_the_order_of_the_architecture_page():
    listed = re.findall(
        r"^    ((?:dsp|app|ui|assets|docs)/\S*)  ", (ROOT / "docs/architecture.md").read_text("utf-8"), re.M
    )
    assert sorted(listed) == PACKAGES

    def rank(path):
        return listed.index(path.parent.relative_to(ROOT).as_posix() + "/")

    pairs = [(path, other) for path in SOURCES.values() for other in sources_imported_by(path)]
    assert pairs and not [(path, other) for path, other in pairs if rank(other) > rank(path)]


@pytest.mark.parametrize(
    ("module", "unneeded"),
    [
        ("app/audio/connection.py", ["app/state/store.py", "app/host/engine.py"]),
        (
            "ui/window/handouts/document.py",
            ["app/audio/connection.py", "app/host/engine.py", "app/live/recorder.py", "app/remote/midi.py"],
        ),
    ],
)
def test_a_module_does_not_import_unneeded_parts(module, unneeded):
    reached = [ROOT / module]
    for path in reached:
        reached += sources_imported_by(path).difference(reached)
    assert len(reached) > 10 and not {ROOT / each for each in unneeded}.intersection(reached)


def test_there_are_no_import_cycles():
    graph = {path: sources_imported_by(path) for path in SOURCES.values()}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(SOURCES)


@pytest.mark.parametrize("package", PACKAGES)
def test_every_package_has_a_docstring(package):
    assert ast.get_docstring(ast.parse((ROOT / package / "__init__.py").read_text("utf-8")))


def test_the_digest_covers_every_source_of_compiled_code():
    def is_covered(path):
        return path.is_relative_to(ROOT / "dsp") or path.parent == ROOT / "app/audio/realtime"

    compiled = [path for path in SOURCES.values() if "@compiled" in path.read_text("utf-8")]
    assert compiled and all(is_covered(other) for path in compiled for other in {path, *sources_imported_by(path)})


@pytest.mark.slow
def test_the_wheel_holds_every_file_under_lowcut(tmp_path):
    source = tmp_path / "source"
    for layer in LAYERS:
        shutil.copytree(ROOT / layer, source / layer, ignore=shutil.ignore_patterns("__pycache__"))
    expected = {f"lowcut/{path.relative_to(source).as_posix()}" for path in source.rglob("*") if path.is_file()}
    expected = {name.replace("ui/package/", "") for name in expected}
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--no-isolation", source], check=True, capture_output=True
    )
    with zipfile.ZipFile(next((source / "dist").glob("*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info/" not in name} == expected


def test_the_package_has_a_version_and_runs_as_a_module():
    output = subprocess.check_output([sys.executable, "-m", "lowcut", "--version"], text=True)
    assert output == f"lowcut {lowcut.__version__}\n" and re.fullmatch(r"\d+\.\d+\.\d+", lowcut.__version__)


def test_run_py_needs_no_tests_folder(tmp_path):
    shutil.copy(ROOT / "run.py", tmp_path)
    shutil.copytree(ROOT / "app", tmp_path / "app", ignore=shutil.ignore_patterns("__pycache__"))
    start = "import run; print(run.environment_folder().name)"
    assert subprocess.check_output([sys.executable, "-S", "-c", start], text=True) == ".venv\n"


def test_the_program_starts_threads_in_one_place():
    """Only the helper processes may start their own threads. A failure there ends the process, which lowcut notices."""
    starters = {path for path in SOURCES.values() if "threading.Thread(" in path.read_text("utf-8")}
    helpers = {path for path in starters if path.parent.name == "process"}
    assert starters - helpers == {ROOT / "app/system/workers.py"}


@pytest.mark.slow
def test_editing_a_called_function_invalidates_the_cache(tmp_path):
    header = "from lowcut.dsp.kernels.compiling import compiled, entry_point\n"
    Path("outer.py").write_text(header + "from inner import answer\n@entry_point\ndef ask(): return answer()\n")
    for value in (1, 22):
        Path("inner.py").write_text(header + f"@compiled\ndef answer(): return {value}\n")
        assert int(subprocess.check_output([sys.executable, "-c", "import outer; print(outer.ask())"])) == value
    # The older cache files have been deleted.
    assert [len(list(tmp_path.rglob(f"*.{kind}"))) for kind in ("nbi", "nbc")] == [1, 1]


@pytest.fixture
def run_py():
    spec = importlib.util.spec_from_file_location("run", ROOT / "run.py")
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    return module


@linux_only
@pytest.mark.parametrize(
    ("manager", "command"),
    [
        ("apt-get", "sudo apt-get install --no-remove -y --no-install-recommends for-apt"),
        ("dnf", "sudo dnf install -y for-dnf"),
    ],
)
def test_setup_without_root_prints_the_install_command(run_py, manager, command, tmp_path, monkeypatch, capsys):
    (tmp_path / manager).touch(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(os, "geteuid", lambda: 1000)
    needs = [run_py.Need("libc.so.6", "here", "here", "here"), run_py.Need("libnone.so.0", "for-apt", "for-dnf", "")]
    assert not run_py.provide(needs)
    assert capsys.readouterr().err.endswith(command + "\n")


def test_setup_installs_no_sound_server_and_removes_nothing(run_py):
    installed = {getattr(need, manager) for need in run_py.needs_for("bench") for manager in need._fields[1:]}
    assert not [name for name in installed if re.match("pulseaudio|pipewire|wireplumber|jack", name)]
    assert "--no-remove" in run_py.INSTALL_COMMANDS["apt"]


@pytest.mark.slow
def test_setup_explains_a_missing_wheel(run_py, tmp_path, monkeypatch):
    """This test runs the real pip against an empty package index."""
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    monkeypatch.setenv("PIP_FIND_LINKS", str(tmp_path))
    monkeypatch.setenv("PIP_CONFIG_FILE", os.devnull)
    (tmp_path / "pyproject.toml").write_text('[build-system]\nrequires = ["numba"]\n')
    monkeypatch.setattr(run_py, "ROOT", tmp_path)
    with pytest.raises(SystemExit), mock.patch.object(run_py, "say") as say:
        run_py.install_project(Path(sys.executable), "")
    assert say.call_args[0][0].startswith("numba has no ready-made release for Python 3.")
    assert "internet connection" in run_py.explain_pip(
        "Retrying after connection broken\nNo matching distribution found for av"
    )
