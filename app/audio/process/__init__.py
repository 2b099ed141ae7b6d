"""The code of the audio process, apart from the callback: PortAudio, the sound server, the clock and the guard."""
