"""The keys that move the cutoff, in both the window and the terminal."""

FINE_SEMITONES = 0.1
# Each key, its name in a menu, and how many semitones it moves the cutoff.
CUTOFF_KEYS = {
    "Right": ("Up a semitone", 1),
    "Left": ("Down a semitone", -1),
    "Shift+Right": ("Up a little", FINE_SEMITONES),
    "Shift+Left": ("Down a little", -FINE_SEMITONES),
    "PgUp": ("Up an octave", 12),
    "PgDown": ("Down an octave", -12),
}
