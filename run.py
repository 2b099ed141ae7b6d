#!/usr/bin/env python3
"""Set lowcut up where needed, then start it.

python3 run.py [ARGUMENTS]        Run the program. ARGUMENTS go to `lowcut`.
python3 run.py test [ARGUMENTS]   Run the tests. ARGUMENTS go to pytest.
python3 run.py test --quick       Run only the tests that need no sound server and no screen (about half a minute).
python3 run.py bench [PARTS]      Run the benchmark.
python3 run.py bundle [windows]   Build a download for Linux, or an installer for Windows, in dist/.
python3 run.py wine [ARGUMENTS]   Run the tests and check the sound under Wine. This needs Debian and root.

On Windows, type py instead of python3.
"""

from __future__ import annotations

import signal
import sys

if __name__ == "__main__" and signal.getsignal(signal.SIGINT) != signal.SIG_IGN:
    # Set the handler before the other imports, so that Ctrl-C prints no traceback while they load.
    signal.signal(signal.SIGINT, lambda *_: sys.exit("lowcut: stopped. Run this again to continue."))

import functools
import hashlib
import importlib
import os
import platform
import re
import shlex
import shutil
import subprocess
import sysconfig
import tempfile
from pathlib import Path
from typing import NoReturn

ROOT = Path(__file__).resolve().parent
sys.path.insert(0, str(ROOT))

from app.system.atomic_files import may_write_in  # noqa: E402
from app.system.packages import (  # noqa: E402
    INSTALL_COMMANDS,
    SOUND_NEEDS,
    VENV_NEED,
    WINDOW_NEEDS,
    Need,
    is_present,
    package_manager,
    packages_for,
)

OLDEST_PYTHON = (3, 10)
# The pip extras to install for each purpose. Each purpose includes everything from those before it.
PURPOSES = {"program": "", "test": "[test]", "bench": "[test,bench]", "bundle": "[test,bench,midi,bundle]"}
INSTALLER_NEEDS = [
    Need("makensis", "nsis", "mingw64-nsis", "nsis"),
    Need("x86_64-w64-mingw32-gcc", "gcc-mingw-w64-x86-64-win32", "mingw64-gcc", "mingw-w64-gcc"),
]


def say(message: str) -> None:
    print(f"lowcut: {message}", file=sys.stderr, flush=True)


def fail(message: str) -> NoReturn:
    say(message)
    sys.exit(1)


def run_step(command: list[str], folder: Path | None = None) -> bool:
    """Run a Python command for one set-up step, and return True if it succeeds.

    The child does not receive Ctrl-C, which would make it print a traceback. This process kills it instead.
    """
    return subprocess.call(command, cwd=folder, start_new_session=True) == 0


def root_prefix() -> list[str] | None:
    """Return the words to put before a command to run it as root, or None if this user cannot become root."""
    if os.geteuid() == 0:
        return []
    if not shutil.which("sudo"):
        return None
    may_ask_for_password = sys.stdin is not None and sys.stdin.isatty()
    check = ["sudo", "-v"] if may_ask_for_password else ["sudo", "-n", "true"]
    return ["sudo"] if subprocess.call(check, stderr=subprocess.DEVNULL) == 0 else None


def needs_for(purpose: str) -> list[Need]:
    """Return the system packages that are needed for `purpose`: "program", "test", "bench" or "bundle"."""
    tests_needs = importlib.import_module("tests.support.system_needs").TEST_NEEDS if purpose != "program" else []
    return [VENV_NEED, *SOUND_NEEDS, *WINDOW_NEEDS, *map(Need._make, tests_needs)]


def provide(needs: list[Need]) -> bool:
    """Install the missing system packages, or print how to install them. Return True if none is missing afterwards."""
    # The macOS and Windows wheels bring their own libraries.
    missing = [need for need in needs if sys.platform == "linux" and not is_present(need)]
    if not missing:
        return True
    manager = package_manager()
    if manager is None:
        say("install these with your package manager: " + ", ".join(need.probe for need in missing))
        return False
    packages = packages_for(missing, manager)
    install = INSTALL_COMMANDS[manager] + packages
    commands = [["apt-get", "update"], install] if manager == "apt" else [install]
    say("these system packages are needed: " + " ".join(packages))
    prefix = root_prefix()
    if prefix is not None:
        for command in commands:
            subprocess.call([*prefix, "env", "DEBIAN_FRONTEND=noninteractive", *command], stdout=sys.stderr)
        if all(map(is_present, missing)):
            return True
    say("they could not be installed from here. Run:\n    " + " && ".join(f"sudo {shlex.join(c)}" for c in commands))
    return False


@functools.cache
def is_writable() -> bool:
    """True if files can be created in the project's folder."""
    return may_write_in(ROOT)


def environment_folder() -> Path:
    """Return the virtual environment's folder: .venv, or one in the user's cache if the project is read-only."""
    if is_writable():
        return ROOT / ".venv"
    cache = Path(os.environ.get("LOCALAPPDATA" if os.name == "nt" else "XDG_CACHE_HOME") or Path.home() / ".cache")
    return cache / "lowcut" / f"venv-{hashlib.sha256(bytes(ROOT)).hexdigest()[:8]}"


def install_project(python: Path, extras: str) -> None:
    pip = [str(python), "-m", "pip", "install", "--disable-pip-version-check", "--only-binary", ":all:"]
    with tempfile.TemporaryDirectory() as scratch:
        if is_writable():
            target = ["--editable", f".{extras}"]
            folder = ROOT
        else:  # The build writes into the source folder, so build from a writable copy.
            target = [f".{extras}"]
            folder = shutil.copytree(ROOT, Path(scratch) / "lowcut", ignore=shutil.ignore_patterns(".*"))
            for path in [folder, *folder.rglob("*")]:
                path.chmod(0o700)
        result = subprocess.run(pip + target, cwd=folder, stdout=sys.stderr, stderr=subprocess.PIPE, errors="replace")
    if result.returncode != 0:
        fail(explain_pip(result.stderr))


def explain_pip(complaint: str) -> str:
    """Turn pip's error output into a message for the user.

    pip is allowed to install only wheels, so a missing wheel makes it fail before it starts any compiler.
    """
    lacking = re.search(r"No matching distribution found for ([\w.-]+)|ResolutionImpossible", complaint)
    if lacking and not re.search(r"Retrying|Connection|SSL|Could not fetch", complaint):
        return (
            f"{lacking[1] or 'one of the packages'} has no ready-made release for Python {platform.python_version()} "
            f"on {sysconfig.get_platform()}, so lowcut cannot be set up with it. Use a 64-bit Python from 3.10 to "
            "3.13, on Windows x64, macOS 13 or later, or Linux."
        )
    remedy = "Read the error above, check your internet connection, and run the command again."
    return f"{complaint.strip()}\npip could not install the packages. {remedy}"


def setup_fingerprint() -> str:
    """Return a hash that changes whenever the set-up must be repeated.

    It changes when the dependencies change, when the folder moves, or when a read-only copy is updated.
    """
    files = [ROOT / "pyproject.toml", ROOT / "run.py", ROOT / "app/system/packages.py"]
    files += ROOT.glob("tests/support/system_needs.py")
    if not is_writable():
        files += sorted(ROOT.glob("[!.]*/**/*.py"))
    return hashlib.sha256(bytes(ROOT) + b"".join(file.read_bytes() for file in files)).hexdigest()


def set_up(purpose: str) -> Path:
    """Run the set-up steps that have not been done yet, and return the path of the virtual environment's Python."""
    folder = environment_folder()
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    fingerprint = setup_fingerprint()
    purposes = list(PURPOSES)[list(PURPOSES).index(purpose) :]

    def is_done(step: str) -> bool:
        stamps = [folder / f"{step}-{name}.stamp" for name in purposes]
        return python.exists() and any(stamp.exists() and stamp.read_text() == fingerprint for stamp in stamps)

    def mark_done(step: str) -> None:
        (folder / f"{step}-{purpose}.stamp").write_text(fingerprint)

    needs_servers = purpose != "program" and package_manager() == "apt"
    if is_done("system") and is_done("packages") and (is_done("servers") or not needs_servers):
        return python
    # If a system library is missing, the program can still start and say what it needs. The tests cannot run.
    has_system = provide(needs_for(purpose))
    if not has_system and (purpose != "program" or not is_present(VENV_NEED)):
        fail("run this again when they are installed.")
    if not is_done("packages"):
        say("installing the Python packages. This happens once, and takes a minute or two.")
        has_pip = python.exists() and any(python.parent.glob("pip*"))
        if not has_pip and not run_step([sys.executable, "-m", "venv", "--clear", str(folder)]):
            fail(f"could not make a virtual environment in {folder}. Check the message above, and the free space.")
        install_project(python, PURPOSES[purpose])
        mark_done("packages")
    if needs_servers and not is_done("servers"):
        from tests.support.system_needs import unpack_servers

        say("unpacking the sound servers that the tests use. They go into the environment, and are not installed.")
        if not unpack_servers(folder):
            fail("apt could not download them. Fix the problem in its message above, then run this again.")
        mark_done("servers")
    if has_system:
        mark_done("system")
    return python


def compile_ahead(python: Path) -> None:
    """Compile the real-time code in advance, if its source has changed since the last time.

    If this fails, the program compiles the code when it starts, and reports any error then.
    """
    sources = sorted([*ROOT.glob("dsp/**/*.py"), *ROOT.glob("app/audio/realtime/*.py")])
    digest = hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest() + setup_fingerprint()
    stamp = environment_folder() / "compiled.stamp"
    is_current = stamp.exists() and stamp.read_text() == digest
    if not is_current and run_step([str(python), "-m", "lowcut.app.host.compile_ahead"], stamp.parent):
        stamp.write_text(digest)


def main(arguments: list[str]) -> NoReturn:
    if sys.version_info < OLDEST_PYTHON:
        fail("Python {}.{} or newer is needed. Install it, and use it to start run.py.".format(*OLDEST_PYTHON))
    purpose = arguments[0] if arguments[:1] in (["test"], ["bench"], ["wine"], ["bundle"]) else "program"
    python = set_up("test" if purpose == "wine" else purpose)
    compile_ahead(python)
    if purpose == "bundle":
        os.chdir(ROOT)
        if arguments[1:] == ["windows"] and not provide(INSTALLER_NEEDS):
            fail("run this again when they are installed.")
        command = [str(python), "-m", "bundling", *arguments[1:]]
    elif purpose == "test":
        os.chdir(ROOT)
        is_quick = arguments[1:] == ["--quick"]
        # Run two tests at a time, because many only wait for sound. Outside Linux, do this only for the quick tests,
        # because the windows of the others would share the real screen.
        in_pairs = (
            ["-n2", "--dist=loadfile", "--no-loadscope-reorder"]
            if is_quick or (sys.platform == "linux" and not arguments[1:])
            else []
        )
        command = [str(python), "-m", "pytest", *in_pairs, *arguments[1:]]
    elif purpose in ("bench", "wine"):
        os.chdir(ROOT / "tests")
        command = [str(python), "-m", "benchmarks" if purpose == "bench" else "windows", *arguments[1:]]
    else:
        command = [str(python.with_name("lowcut" + python.suffix)), *arguments]
    if os.name == "nt":  # On Windows, exec would return to the shell at once.
        for name in ("SIGINT", "SIGBREAK"):  # The child also receives these signals, and shuts down cleanly.
            signal.signal(getattr(signal, name), lambda *_: None)
        sys.exit(subprocess.call(command))
    os.execv(command[0], command)


if __name__ == "__main__":
    main(sys.argv[1:])
