"""What the filter can be written out for, by flag and by name."""

LANGUAGES = {
    "python": "Python",
    "c": "C",
    "octave": "Octave",
    "sox": "SoX",
    "ffmpeg": "FFmpeg",
    "pipewire": "PipeWire",
    "equalizer-apo": "Equalizer APO",
}
# These filter the microphone, so the sample rate of an open file is not theirs.
SOUND_SYSTEMS = ("pipewire", "equalizer-apo")
