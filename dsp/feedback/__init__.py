"""Finding acoustic feedback: the cue that measures a loop, the signs of a howl, and the hidden test."""
