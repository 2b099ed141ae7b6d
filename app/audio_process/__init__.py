"""What runs in the audio process, around the callback: PortAudio, the clock and the feedback guard."""
