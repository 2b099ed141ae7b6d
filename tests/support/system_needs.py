"""Lists the system packages that the tests need, and unpacks Debian's sound servers into a folder without root.

`run.py` imports this before anything is installed, so it uses only the standard library.
"""

import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

FOLDER_NAME = "servers"
# Each row has a program or a file, and then the package that provides it for apt, dnf and pacman.
TEST_NEEDS = [
    ("Xvfb", "xvfb", "xorg-x11-server-Xvfb", "xorg-server-xvfb"),
    ("weston", "weston", "weston", "weston"),
    ("setxkbmap", "x11-xkb-utils", "setxkbmap", "xorg-setxkbmap"),
    ("xdotool", "xdotool", "xdotool", "xdotool"),
    ("/usr/lib*/**/libasound_module_pcm_pulse.so", "libasound2-plugins", "alsa-plugins-pulseaudio", "alsa-plugins"),
    ("espeak-ng", "espeak-ng", "espeak-ng", "espeak-ng"),
    ("cc", "gcc", "gcc", "gcc"),
    ("/usr/include/stdio.h", "libc6-dev", "glibc-devel", "glibc"),
    ("ffmpeg", "ffmpeg", "ffmpeg-free", "ffmpeg"),
    ("sox", "sox", "sox", "sox"),
    ("orca", "orca", "orca", "orca"),
    ("dbus-daemon", "dbus-daemon", "dbus-daemon", "dbus"),
    ("/usr/lib*/**/at-spi-bus-launcher", "at-spi2-core", "at-spi2-core", "at-spi2-core"),
    ("xdg-mime", "xdg-utils", "xdg-utils", "xdg-utils"),
    ("update-desktop-database", "desktop-file-utils", "desktop-file-utils", "desktop-file-utils"),
    ("gio", "libglib2.0-bin", "glib2", "glib2"),
    ("pgrep", "procps", "procps-ng", "procps-ng"),
]
# Installing these would replace or reconfigure the user's sound server, so they are only unpacked for the tests.
SERVER_PACKAGES = [
    *("jackd2", "libjack-jackd2-0", "pulseaudio", "pulseaudio-utils", "libpulse0"),
    *("pipewire-bin", "libpipewire-0.3-0", "libpipewire-0.3-modules", "libspa-0.2-modules"),
    *("pipewire-pulse", "pipewire-alsa", "pipewire-jack", "wireplumber", "libwireplumber-0.4-0"),
    *("jack-example-tools", "libwireplumber-0.5-0"),  # Debian 13 needs these two.
]
# These dependencies are not unpacked. They only start a server as a service, or must stay the system's own.
LEFT_OUT = re.compile(r"libc6|libc-|.*systemd|dbus|udev|adduser|rtkit|polkit|python3|perl")


def unpack_servers(environment):
    """Download and unpack the sound servers and their missing dependencies into `environment`. Return True on success.

    A package that this release of the system does not have is skipped.
    """
    with tempfile.TemporaryDirectory() as scratch:
        for name in ("lists/partial", "archives/partial", "debs"):
            Path(scratch, name).mkdir(parents=True)
        own_state = [f"Dir::State::Lists={scratch}/lists", f"Dir::Cache={scratch}", "APT::Sandbox::User=root"]

        def apt(*arguments, program="apt-get"):
            options = [word for option in own_state for word in ("-o", option)]
            command = [program, "-q", *options, "-o", "Debug::NoLocking=true", *arguments]
            return subprocess.run(command, cwd=f"{scratch}/debs", capture_output=True, text=True)

        def check(result):
            if result.returncode:
                print(result.stderr, file=sys.stderr)
            return result.returncode == 0

        if not check(apt("update")):
            return False
        wanted = set()
        # Debian 13 and Ubuntu 24.04 renamed many libraries. `install` accepts the old name, but `download` does not.
        names = set(apt("pkgnames", program="apt-cache").stdout.split())
        for package in SERVER_PACKAGES:  # Plan one package at a time, because some of them conflict.
            package = f"{package}t64" if f"{package}t64" in names else package
            plan = apt("install", "--simulate", "--no-install-recommends", package)
            if plan.returncode == 0 and package in names:
                wanted |= {package, *re.findall(r"^Inst (\S+)", plan.stdout, re.MULTILINE)}
        if not check(apt("download", *sorted(name for name in wanted if not LEFT_OUT.match(name)))):
            return False
        shutil.rmtree(folder := environment / FOLDER_NAME, ignore_errors=True)
        for archive in Path(scratch, "debs").glob("*.deb"):
            subprocess.run(["dpkg-deb", "--extract", archive, folder], check=True)
    return True
