"""The code of the child process that plays the audio, apart from the audio callback.

It wraps PortAudio and the sound server, runs a timer in place of a missing sound card, and detects acoustic feedback.
"""
