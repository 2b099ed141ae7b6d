"""Collects the licences of everything that a download includes."""

import importlib.metadata
import re
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Iterator
from pathlib import Path

from packaging.requirements import Requirement

from .places import HERE

NOT_BUNDLED = ("numba", "llvmlite")
# Matches the files of Python, Qt and lowcut itself, whose licences are stored elsewhere.
OF_PYTHON_OR_QT = re.compile(r"python|abi3|Qt6/plugins|Qt6[^/]*$|lowcut-native")
LICENCE_FILE = re.compile(r"(?i)(^|/)(licen[cs]es?/|[^/]*(licen[cs]e|copying|notice)[^/]*$)")


def _bundled_dependencies(name: str, extra: str = "") -> Iterator[importlib.metadata.Distribution]:
    """Yield the direct and indirect dependencies of the package `name` that the download includes."""
    for need in map(Requirement, importlib.metadata.requires(name) or []):
        if need.name not in NOT_BUNDLED and (not need.marker or need.marker.evaluate({"extra": extra})):
            yield importlib.metadata.distribution(need.name)
            yield from _bundled_dependencies(need.name)


def copy_python_licences(folder: Path) -> None:
    """Copy the licences of Python, PyInstaller's loader and each bundled Python package into `folder`."""
    lines = [f"Python {sys.version.split()[0]}: PSF-2.0"]
    (folder / "Python").mkdir(parents=True)
    places = (Path(base, "LICENSE.txt") for base in (sysconfig.get_path("stdlib"), sys.base_prefix))
    shutil.copy(next(filter(Path.exists, places)), folder / "Python")
    packages = {
        each.name: each
        for each in (*_bundled_dependencies("lowcut", "midi"), importlib.metadata.distribution("pyinstaller"))
    }
    for name, package in sorted(packages.items()):
        terms = package.metadata["License-Expression"] or (package.metadata["License"] or "see its folder")
        lines.append(f"{name} {package.version}: {terms.splitlines()[0]}")
        texts = [file for file in package.files or [] if LICENCE_FILE.search(file.as_posix())]
        for file in (file for file in texts if file.suffix not in (".py", ".pyc") and ".." not in file.parts):
            target = folder / name / "-".join(file.parts[1:])
            target.parent.mkdir(exist_ok=True)
            shutil.copy(str(file.locate()), target)
    (folder / "README.txt").write_text((HERE / "licences.txt").read_text("utf-8") + "\n".join(lines) + "\n", "utf-8")


def copy_library_licences(program: Path) -> None:
    """Copy the licences of the bundled C libraries and fonts into the program's folder.

    Wheels include C libraries without their licences, so the texts come from Debian's packages of the same libraries.
    """
    folder = program / "licences/libraries"
    unknown = []
    # Debian's copyright files refer to these shared texts.
    shutil.copytree("/usr/share/common-licenses", folder / "common-licenses")
    files = [path for pattern in ("*.so*", "*.dll", "*.ttf") for path in program.rglob(pattern)]
    owners = _owners()
    for stem in sorted(
        {_stem(path) for path in files if not OF_PYTHON_OR_QT.search(path.relative_to(program).as_posix())}
    ):
        package = owners.get(stem) or owners.get(f"lib{stem}")
        if package and (terms := Path("/usr/share/doc", package, "copyright")).exists():
            shutil.copy(terms, folder / f"{package}.txt")
        else:
            unknown.append(stem)
    with (program / "licences/README.txt").open("a", encoding="utf-8") as readme:
        readme.write(f"\nThese have no file in libraries/. See the package that holds them: {', '.join(unknown)}\n")


def _stem(path: Path) -> str:
    """Return a library's name without its extension, its version, and the hash that a wheel adds."""
    return re.sub(r"(-[0-9a-f]{8,}|-[\d.]+|_x86_64|_x64)*\.(so|dll|ttf).*", "", path.name)


def _owners() -> dict[str, str]:
    """Return a mapping from the name of each installed library and font to the Debian package that contains it."""
    listed = subprocess.check_output(["dpkg", "--search", "*.so.*", "*.ttf"], text=True).splitlines()
    return {_stem(Path(line.split()[-1])): re.split("[:,]", line)[0] for line in listed}
