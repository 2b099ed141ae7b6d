def isolated_environment(folder):
    """Hides the developer's settings and sound cards."""
    # PortAudio aborts on a configuration with no entries at all.
    (folder / "alsa.conf").write_text("pcm.absent { type hw; card 31 }\n")
    return {
        **{
            variable: str(folder / variable.lower())
            for variable in ("XDG_CONFIG_HOME", "XDG_STATE_HOME", "XDG_DATA_HOME")
        },
        "ALSA_CONFIG_PATH": str(folder / "alsa.conf"),
        "PULSE_SERVER": f"unix:{folder}/no-server",
        "JACK_DEFAULT_SERVER": "lowcut-no-server",
        "JACK_NO_START_SERVER": "1",
        "OPENBLAS_NUM_THREADS": "1",
    }
