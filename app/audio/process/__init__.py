"""What runs in the audio process, around the callback: PortAudio, the sound server, the clock and the guard."""
