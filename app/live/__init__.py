"""The parts that follow the running sound: the player, the recorder, Replay, Suggest, spectra and meters."""
