"""Audio input and output. `Connection` opens a stream in the audio process, monitors it and reopens it."""
