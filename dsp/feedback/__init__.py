"""Detects acoustic feedback from a loudspeaker to the microphone, in three ways.

`cue` plays test tones and measures how loudly they return. `signs` watches for tones that look like a howl. `wobble`
modulates the output's phase and checks whether the modulation returns.
"""
