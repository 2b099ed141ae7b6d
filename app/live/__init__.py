"""The components that work on the live audio: the player, the recorder, Replay, Suggest, spectra and meters."""
