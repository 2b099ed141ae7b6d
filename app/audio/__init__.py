"""The sound card. `Connection` opens a stream through the audio process, watches it and reopens it."""
