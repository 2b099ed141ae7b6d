"""The languages and programs that the filter can be exported for, as command-line names and display names."""

LANGUAGES = {
    "python": "Python",
    "c": "C",
    "octave": "Octave",
    "sox": "SoX",
    "ffmpeg": "FFmpeg",
    "pipewire": "PipeWire",
    "equalizer-apo": "Equalizer APO",
}
# These filter the microphone, so the sample rate of an open file does not apply to them.
SOUND_SYSTEMS = ("pipewire", "equalizer-apo")
