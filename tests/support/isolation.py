"""Keeps tests and benchmarks away from the developer's own settings and devices."""

import os
import sys


def isolated_environment(folder):
    """Return environment variables that hide the developer's settings and sound cards."""
    # PortAudio aborts on a configuration with no entries at all.
    (folder / "alsa.conf").write_text("pcm.absent { type hw; card 31 }\n")
    return {
        **{
            variable: str(folder / variable.lower())
            for variable in ("XDG_CONFIG_HOME", "XDG_STATE_HOME", "XDG_DATA_HOME")
        },
        "LOWCUT_HOME": str(folder / "lowcut-home"),
        "APPDATA": str(folder / "appdata"),
        # On Linux the sound systems are pointed at the tests' own servers. Elsewhere, sound cards are switched off.
        "LOWCUT_NO_SOUND_CARD": "" if sys.platform == "linux" else "1",
        "PIPEWIRE_RUNTIME_DIR": str(folder / "no-server"),
        "ALSA_CONFIG_PATH": str(folder / "alsa.conf"),
        "PULSE_SERVER": f"unix:{folder}/no-server",
        "JACK_DEFAULT_SERVER": "lowcut-no-server",
        "JACK_NO_START_SERVER": "1",
        # JACK's name for a client's socket omits the server, so two test processes could use each other's sockets.
        # This variable gives the second process other socket names. They are open to the user's own group only.
        **({"JACK_PROMISCUOUS_SERVER": str(os.getgid())} if os.environ.get("PYTEST_XDIST_WORKER") == "gw1" else {}),
        "OPENBLAS_NUM_THREADS": "1",
    }
